"""What came of one flight in Gazebo."""

from dataclasses import dataclass, field

from hj_safety.gazebo.encounter import Encounter
from hj_safety.gazebo.simulator import Report


@dataclass
class Flight:
    """The pilot's record, the filters' statuses beside it, and the first hit."""

    encounter: Encounter
    ground: set[str]
    """The shapes that the vehicles stood on."""
    statuses: list[list[str]] = field(default_factory=list)
    hit: tuple[str, str] | None = None
    """A vehicle, and the model that Gazebo's physics found it touching."""

    def note(self, vehicles: list[str], reports: list[Report], statuses: list[str]) -> None:
        """Take one step's news."""
        self.statuses.append(statuses)
        for vehicle, report in zip(vehicles, reports, strict=True):
            for shape in report.touching:
                if shape not in self.ground:
                    self.hit = self.hit or (vehicle, shape.partition("::")[0])

    @property
    def succeeded(self) -> bool:
        """Whether all landed at their goals, and nobody touched or came too close."""
        return self.encounter.arrived and not self.hit and "COLLISION" not in self.summary()

    def summary(self) -> str:
        """Return the outcome in one line."""
        if self.hit:
            return "COLLISION: {} hit {} after {:.1f} s".format(*self.hit, self.encounter.times[-1])
        return self.encounter.summary()
