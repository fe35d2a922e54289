"""What every kind of recording offers: its vehicles, and their samples in one form."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.recordings.geodesy import Reference
from hj_safety.recordings.repeats import true_period, without_repeats
from hj_safety.recordings.series import Series

# The columns of a sample. Seconds, metres, one ENU frame.
RECEIVED = 0  # when the recorder got it
STAMP = 1  # when it was measured, on its sender's clock; NaN where the format has one time only
POSITION = slice(2, 5)  # for a command, its acceleration
VELOCITY = slice(5, 8)  # NaN where it was not recorded
SAMPLE_WIDTH = 8

Progress = Callable[[float], None]  # told the share of the work that is done, from 0 to 1


class Origin(Enum):
    """What a stream's positions count from."""

    SHARED = auto()  # a point that others may use too, as in a motion-capture room
    OWN = auto()  # wherever the vehicle's estimator started
    FIRST_FIX = auto()  # they were latitudes and longitudes


class Stated(Enum):
    """What says which unit a stream's lengths were in."""

    BY_FORMAT = auto()
    BY_OPTION = auto()
    BY_TITLE = auto()
    NOWHERE = auto()


@dataclass
class Stream:
    """The samples of one vehicle or of one command topic."""

    samples: Series = field(default_factory=lambda: Series(SAMPLE_WIDTH))
    frames: set[str] = field(default_factory=set)  # the frame ids that its messages name
    origin: Origin = Origin.SHARED
    reference: Reference | None = None  # where on Earth that is
    datum_stated: bool = True  # whether it says what its altitudes count from
    epoch: float | None = None  # the Unix time at its time zero
    own_clock: bool = False  # whether it counts from its own start, with no sure date for that
    units: Stated = Stated.BY_FORMAT
    watched_until: float = -np.inf  # the last time of receipt, if lost positions are left out


@dataclass(frozen=True)
class ReadOptions:
    """What a recording may not say about itself."""

    id_column: str | None = None
    columns: str | None = None  # "t=stamp,x=east,..."
    time_unit: str | None = None
    length_unit: str | None = None
    world_twist: tuple[str, ...] = ()  # Odometry topics whose twist is not in the body frame


class Recording(ABC):
    """A file or folder that holds the flights of one or more vehicles. It is only ever read."""

    ranks_its_fleet = True  # whether the first of `fleet` is the one that its maker put first

    def __init__(self, path: Path, options: ReadOptions, progress: Progress) -> None:
        self.path = path
        self.options = options
        self.progress = progress  # of each pass over the recording
        self.assumptions: list[str] = []
        self.damage: list[str] = []  # why a result from this recording is partial
        self.doubts: list[str] = []  # signs that it is misread, each as "what; mend"

    @abstractmethod
    def vehicles(self) -> dict[str, str]:
        """Return the name of each possible vehicle, with a few words about it."""

    @abstractmethod
    def _read(self, vehicles: Sequence[str], commands: Sequence[str]) -> dict[str, Stream]:
        """Return the streams of these vehicles and acceleration commands, as recorded."""

    def read(self, vehicles: Sequence[str], commands: Sequence[str]) -> dict[str, Stream]:
        """Return the streams of these vehicles and acceleration commands, in one pass."""
        streams = self._read(vehicles, commands)
        for name in vehicles:
            sent = streams[name].samples
            if period := true_period(sent, POSITION):
                made = streams[name].samples = without_repeats(sent, POSITION, STAMP, period)
                self.assume_of(
                    name if name == self.path.name else f"{self.path.name}:{name}",
                    f"its position is new at only {1 / period:.3g} Hz, so "
                    f"{len(sent) - len(made)} repeats among its {len(sent)} samples are dropped",
                )
        return streams

    def find(self, name: str) -> str | None:
        """Return the vehicle that a user means by this name, if there is one."""
        return match(name, self.vehicles())

    def only_vehicle(self) -> str | None:
        """Return the vehicle that the recording stands for, if that is obvious."""
        names = list(self.vehicles())
        return names[0] if len(names) == 1 else None

    def fleet(self) -> list[str]:
        """Return the vehicles that flew together, if the format tells them from other things."""
        return []

    def topics(self, kind: str) -> list[str]:
        """Return the topics of a message type. Only a bag has any."""
        return []

    def payloads(self, topic: str, kind: str) -> Iterator[tuple[float, bytes, bool]]:
        """Yield the time of receipt and the bytes of each message, and whether they are CDR."""
        return iter(())

    def attitudes(self, vehicle: str) -> Iterator[tuple[FloatArray, FloatArray, FloatArray]]:
        """Yield blocks of a vehicle's times of receipt, stamps and quaternions (x, y, z, w)."""
        raise InputError(f"{self.path}: is not a ROS bag, so it has no scans or clouds")

    def describe(self) -> str:
        """Say what the recording holds, for a message about a missing vehicle."""
        return ", ".join(f"{name} ({about})" for name, about in self.vehicles().items())

    def assume(self, text: str) -> None:
        """Note an assumption, once."""
        if text not in self.assumptions:
            self.assumptions.append(text)

    def assume_of(self, name: str, text: str) -> None:
        """Note an assumption about one vehicle or topic."""
        self.assume(f"{name}: {text}")

    def keep_own_units(self, length: str, time: str = "s") -> None:
        """Say so if an option states another unit than the format does."""
        given = {"--length-unit": (self.options.length_unit, length)}
        given["--time-unit"] = (self.options.time_unit, time)
        for flag, (theirs, ours) in given.items():
            if theirs not in (None, ours):
                self.assume_of(self.path.name, f"its format fixes its units, whatever {flag} says")

    def close(self) -> None:  # noqa: B027
        """Release open files."""


def match(name: str, known: Iterable[str]) -> str | None:
    """Return the name itself, or the only known one that differs by case or a leading slash."""
    names = list(known)
    if name in names:
        return name
    alike = [one for one in names if one.lstrip("/").casefold() == name.lstrip("/").casefold()]
    return alike[0] if len(alike) == 1 else None


def samples(
    received: FloatArray,
    stamp: FloatArray | float,
    position: FloatArray,
    velocity: FloatArray | float = np.nan,
) -> FloatArray:
    """Return rows in the layout of a sample."""
    rows = np.empty((len(received), SAMPLE_WIDTH))
    rows[:, RECEIVED], rows[:, STAMP] = received, stamp
    rows[:, POSITION], rows[:, VELOCITY] = position, velocity
    return rows
