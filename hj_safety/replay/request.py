"""What a user asks replay to read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from hj_safety.recordings.recording import ReadOptions


@dataclass(frozen=True)
class Offset:
    """What to add to a vehicle's times or positions. `vehicle` may be "own" or "other"."""

    vehicle: str
    time: float | None = None
    origin: tuple[float, ...] | None = None


@dataclass(frozen=True)
class Request:
    """Which vehicles to read, from where, and how."""

    recordings: Sequence[Path]
    own: str | None = None
    others: Sequence[str] = ()
    nominal: str | None = None
    offsets: Sequence[Offset] = ()
    options: ReadOptions = field(default_factory=ReadOptions)
    time_units: Mapping[str, str] = field(default_factory=dict)  # of single files
    length_units: Mapping[str, str] = field(default_factory=dict)
    between: tuple[float, float] | None = None  # s from the first sample
    alone: bool = False  # whether there are no other vehicles but those that are named
    scans: Mapping[str, str] = field(default_factory=dict)  # topics, each a scan or a cloud

    def options_for(self, path: Path) -> ReadOptions:
        """Return the options, with the units that are given for this file alone."""
        return replace(
            self.options,
            time_unit=unit_of(path, self.time_units) or self.options.time_unit,
            length_unit=unit_of(path, self.length_units) or self.options.length_unit,
        )


def unit_of(path: Path, units: Mapping[str, str]) -> str | None:
    """Return the unit that is given for a file, by its path, name or stem."""
    return next((units[name] for name in (str(path), path.name, path.stem) if name in units), None)
