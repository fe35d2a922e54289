"""Putting the stamps of one recording's streams on one clock."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.recordings.recording import RECEIVED, STAMP, Stream

_PROBES = 4000
_LEAD, _DELAY = 0.03, 0.5  # s; stamps this far before or after receipt are on the recorder's clock
_WANDER = 0.25  # s; a clock whose offset moves by more runs at another rate, or steps
_SAME_CLOCK = 0.1  # s; offsets this close differ by the links' delays, not by their clocks


@dataclass(frozen=True)
class _Clock:
    """What a spread of one stream's stamps shows of its sender's clock."""

    received: FloatArray
    stamps: FloatArray
    zeros: int

    @property
    def delays(self) -> FloatArray:
        return self.received - self.stamps

    @property
    def offset(self) -> float:
        """The least usual delay: what is left on top of it is age."""
        return float(np.quantile(self.delays, 0.05))

    @property
    def foreign(self) -> bool:
        return len(self.stamps) > 0 and not -_LEAD <= np.median(self.delays) <= _DELAY

    @property
    def steady(self) -> bool:
        """Whether the offset stays put. The least delay of each tenth is blind to late bursts."""
        tenths = np.array_split(self.delays, min(10, max(len(self.delays), 1)))
        return not len(self.stamps) or np.ptp([tenth.min() for tenth in tenths]) <= _WANDER

    @property
    def runs_on(self) -> bool:
        """Whether every message is stamped, by a clock that never leaps or goes back."""
        steps = np.diff(self.stamps)
        leaps = (steps < -_WANDER) | (steps > 60 + 100 * np.diff(self.received))
        return not self.zeros and len(steps) > 0 and not leaps.any() and steps.sum() > 0


def align_clocks(
    streams: Mapping[str, Stream], vehicles: Sequence[str], assume: Callable[[str, str], None]
) -> None:
    """Make every stamp finite and comparable with every time of receipt, and say how."""
    clocks = {name: _probe(stream) for name, stream in streams.items()}
    changes: dict[str, Callable[[FloatArray], FloatArray]] = {}
    if _share_simulated_time([clocks[name] for name in vehicles]):
        pace = clocks[vehicles[0]]
        for name, clock in clocks.items():
            stamped = name in vehicles or (clock.runs_on and clock.foreign)
            changes[name] = _by_stamp if stamped else partial(_by_pace, pace)
        assume(
            ", ".join(vehicles),
            "the stamps keep their own pace, as simulated time does; they are used as the time",
        )
    else:
        offsets = [one.offset for one in clocks.values() if one.foreign and one.steady]
        for name, clock in clocks.items():
            if clock.zeros:
                assume(name, f"{clock.zeros} stamps are zero; the time of receipt is used")
            if not clock.steady and (clock.foreign or not clock.runs_on):
                assume(name, "its stamps jump or drift; the time of receipt is used")
                changes[name] = partial(_shifted, np.nan)
            elif clock.foreign:
                offset = min(one for one in offsets if abs(one - clock.offset) <= _SAME_CLOCK)
                assume(name, f"its stamps are on another clock; {offset:.3f} s is added to them")
                changes[name] = partial(_shifted, offset)
            else:
                changes[name] = partial(_shifted, 0.0)
    for name, stream in streams.items():
        stream.samples = stream.samples.mapped(changes[name])


def _probe(stream: Stream) -> _Clock:
    stride = len(stream.samples) // _PROBES + 1
    chosen: list[FloatArray] = [np.empty((0, 2))]
    zeros = 0
    for rows in stream.samples.blocks():
        zeros += int(np.sum((rows[:, STAMP] == 0) & (rows[:, RECEIVED] > _LEAD)))
        chosen.append(rows[rows[:, STAMP] > 0, : STAMP + 1][::stride].copy())
    received, stamps = np.concatenate(chosen).T
    # A simulation's clock does begin at zero.
    return _Clock(received, stamps, 0 if zeros == 1 and len(stamps) and stamps[0] < 1 else zeros)


def _share_simulated_time(clocks: Sequence[_Clock]) -> bool:
    """Tell whether all vehicles stamp by one good clock that is not the recorder's."""
    if not all(clock.runs_on and clock.foreign and not clock.steady for clock in clocks):
        return False
    shared = min(one.stamps[-1] for one in clocks) - max(one.stamps[0] for one in clocks)
    return bool(shared >= 0.5 * min(np.ptp(one.stamps) for one in clocks))


def _shifted(offset: float, rows: FloatArray) -> FloatArray:
    stamps = np.where(rows[:, STAMP] == 0, np.nan, rows[:, STAMP] + offset)
    rows[:, STAMP] = np.where(np.isfinite(stamps), stamps, rows[:, RECEIVED])
    return rows


def _by_stamp(rows: FloatArray) -> FloatArray:
    rows[:, RECEIVED] = rows[:, STAMP]
    return rows


def _by_pace(pace: _Clock, rows: FloatArray) -> FloatArray:
    rows[:, STAMP] = np.interp(rows[:, RECEIVED], pace.received, pace.stamps)
    return _by_stamp(rows)
