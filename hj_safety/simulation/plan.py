"""What a set of trials flies. With a seed, it fixes a trial completely."""

from dataclasses import dataclass, field

from hj_safety.simulation.conditions import Breach
from hj_safety.simulation.controllers import Controller, filtered
from hj_safety.simulation.scenarios import TRAFFIC

POINT_MASS = "point_mass"
POINT_MASS_SCENARIOS = ("pursuit", "random", "crossing", "ramming")
AIRFRAME_SCENARIOS = (*TRAFFIC, "pursuit")


@dataclass(frozen=True)
class Plan:
    """Seeds take the scenarios in turn. On an airframe, every other round is windy."""

    scenarios: tuple[str, ...] = POINT_MASS_SCENARIOS
    vehicle: str = POINT_MASS
    wind: float = 2.0
    """The steady wind's speed, in m/s. Gusts add a quarter of it on each level axis."""
    breach: Breach = field(default_factory=Breach)
    controller: Controller = filtered
    past_guarantee: bool = False
    """Whether to fly on after a finite guarantee has run out."""

    @property
    def stops(self) -> bool:
        """Whether a trial ends with its guarantee. After a breach there is none to end."""
        return not self.past_guarantee and self.breach == Breach()

    def scenario(self, seed: int) -> str:
        """Return the scenario of a seed."""
        return self.scenarios[seed % len(self.scenarios)]

    def is_windy(self, seed: int) -> bool:
        """Return whether a seed's trial has wind."""
        return self.vehicle != POINT_MASS and self.wind > 0 and seed // len(self.scenarios) % 2 == 1
