"""A `FleetFilter` with the settings that only this package's own node and trials have."""

from hj_safety.filter.fleet_filter import FleetFilter
from hj_safety.filter.fleet_layout import set_style


class FlownFleet(FleetFilter):
    """Its caller says how targets are followed, and may have a failsafe."""

    def follow_with(
        self, speed: float, rejoin_speed: float, acceleration: float, gain: float
    ) -> None:
        """Take the nodes' `tracking`. Zero takes a value from the problem."""
        set_style(self._shared, speed, rejoin_speed, acceleration, gain)

    def fly_from(self, ground: float) -> None:
        """Have models that are no higher (m) get no level command, and wait for a clear take-off.

        One whose vehicle is not seen then keeps its target, by which the caller lands it.
        """
        self._shared.style.ground, self._flies_blind = ground, True
