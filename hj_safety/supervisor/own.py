"""The own vehicle: its frame is the world's, and without its state there is no command."""

import math
from collections.abc import Sequence

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.supervisor.faults import Fault
from hj_safety.supervisor.ground import GROUND_SPEED
from hj_safety.supervisor.plausibility import has_flown, is_moving
from hj_safety.supervisor.stamps import NEVER
from hj_safety.supervisor.stream import Stream
from hj_safety.supervisor.vehicle import Vehicle

_CREEP = 0.1  # m/s. An estimate may read this much for a vehicle that stands.


class OwnVehicle(Vehicle):
    """The own vehicle, whose frame id names the world frame unless that was given."""

    followers: Sequence[Stream] = ()
    """The streams that must be in this one's frame; none if the world frame was given."""

    def forget(self) -> None:
        super().forget()
        self._asked, self._asked_at, self._asked_again = NEVER, self.latest, NEVER
        self._repeated = 0.0

    def grounded(self, now: float) -> bool:
        """Return whether it is on the ground, even if it slides: the filter must not drag it."""
        if now <= self._landed_until:
            return self._still_landed()
        latest = self.latest
        return self._ground.bears(now, latest, self.velocity_noise) and latest[5] <= GROUND_SPEED

    def said_landed(self, now: float) -> bool:
        """Return whether its autopilot's word is that it stands."""
        return now <= self._landed_until and self._landed

    def drift(self, now: float) -> FloatArray:
        """Return the velocity of a grounded vehicle on the axes on which it surely moves."""
        velocity = np.array(self.latest[3:])
        moving = np.abs(velocity) > np.add(self.velocity_error, _CREEP + self.velocity_noise)
        return np.where(moving & (not self.said_landed(now)), velocity, 0.0)

    def lapse(self, now: float) -> Fault | None:
        """Return why the state is not one to fly by, if it is not. Our clock may be the cause."""
        context = self._context
        if context.stopped == now:
            return Fault.CLOCK_STOPPED
        if now - self.time > self.timeout:
            return self.trouble(now)
        if self.fault and now == self._asked_again:
            return self.fault  # On a clock that stands still, the last good state would never age.
        if now < self.settled and self._unsettled_by is Fault.MIXED_VEHICLES:
            return Fault.MIXED_VEHICLES  # Either may be the other one.
        if self.stamp - self._renewed_stamp > self.timeout and self._renewed_stamp:
            return self.fault or Fault.STALE
        return None

    def check_clock(self, now: float) -> None:
        """Before a decision, look for signs that the flight goes on while the clock does not."""
        if now - self.time > self.timeout:
            return  # A fresh state may follow a stale one at once, and far from it.
        if now != self._asked:
            self._asked, self._asked_at, self._repeated = now, self.latest, 0.0
            return
        self._asked_again = now
        first, latest = self._asked_at, self.latest
        speed = (math.hypot(*first[3:]) + math.hypot(*latest[3:])) / 2
        reach = max(self._jump_distance, self.timeout * speed)
        moved = math.dist(first[:3], latest[:3]) > reach and now >= self.settled
        period = self.time - self._previous_time
        if (
            period < self.timeout
            and is_moving(latest)
            and has_flown(self._previous, latest, period)
        ):
            self._repeated += period  # Each message stands for one of the sender's periods.
        if moved or self._repeated > self.timeout:
            self._context.stopped = now
            self._note(now, Fault.CLOCK_STOPPED)

    def _is_world(self, frame: str) -> bool:
        if self.followers and frame:
            self._context.frame = frame.lstrip("/")
            for stream in self.followers:
                stream.check_frame()
        return super()._is_world(frame)
