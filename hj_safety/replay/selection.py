"""Finding the vehicles that a user names, in one recording or in several files."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from hj_safety.errors import InputError
from hj_safety.recordings.formats import is_bag_folder
from hj_safety.recordings.recording import Recording, match

# The node's own default topics.
_DEFAULT_OWN, _DEFAULT_OTHER = "/odom", "/other/odom"
_MAX_FILES_LISTED = 40


@dataclass(frozen=True)
class Choice:
    """One vehicle of one recording."""

    label: str
    recording: Recording
    name: str  # as that recording knows it

    def is_same(self, other: "Choice") -> bool:
        return self.recording is other.recording and self.name == other.name

    def answers_to(self, word: str) -> bool:
        path = self.recording.path
        names = (self.label, self.name, str(path), path.name, path.stem)
        return any(match(word, [name]) for name in names)


class Library:
    """The recordings given, and any further file that a vehicle's name points to."""

    def __init__(self, paths: Sequence[Path], opener: Callable[[Path], Recording]) -> None:
        self._opener = opener
        self._opened: dict[Path, Recording] = {}
        self._folders = [path for path in paths if path.is_dir() and not is_bag_folder(path)]
        self._given = [self._open(path) for path in paths if path not in self._folders]

    def choose(self, own: str | None, others: Sequence[str], alone: bool = False) -> list[Choice]:
        """Return the own vehicle and then the others, filling in those that are obvious."""
        named = [self._find(name) for name in others]
        first = self._find(own) if own else self._obvious_own(named)
        chosen = [first, *(named if named or alone else self._obvious_others(first))]
        labels = [choice.label for choice in chosen]
        return [
            replace(choice, label=f"{choice.label} ({labels[: i + 1].count(choice.label)})")
            if choice.label in labels[:i]
            else choice
            for i, choice in enumerate(chosen)
        ]

    def _open(self, path: Path) -> Recording:
        if (key := path.resolve()) not in self._opened:
            self._opened[key] = self._opener(path)
        return self._opened[key]

    def _find(self, word: str) -> Choice:
        """Take a name as a vehicle of a recording, as a file, or as FILE:VEHICLE."""
        found = [(one, name) for one in self._given if (name := one.find(word))]
        if len(found) > 1:
            files = " and ".join(str(one.path) for one, _ in found)
            raise InputError(f"{word!r} is in {files}; name it as FILE:{word}")
        if found:
            return Choice(found[0][1], *found[0])
        file, _, vehicle = word.partition(":")
        if recording := self._file(word):
            if name := recording.only_vehicle():
                return Choice(word, recording, name)
            raise InputError(
                f"{recording.path}: holds {recording.describe()}; name one as {word}:VEHICLE"
            )
        if vehicle and (recording := self._file(file)):
            if name := recording.find(vehicle):
                return Choice(word, recording, name)
            raise InputError(
                f"{recording.path}: has no {vehicle!r}; it holds {recording.describe()}"
            )
        raise self._candidates(f"there is no vehicle or file {word!r}")

    def _file(self, word: str) -> Recording | None:
        named = [one for one in self._given if word in (one.path.name, one.path.stem)]
        if len(named) == 1:
            return named[0]
        beside = [one.path.parent for one in self._given]
        places = [folder / word for folder in (*self._folders, Path(), *beside)]
        places += [
            f for folder in self._folders for f in sorted(folder.iterdir()) if f.stem == word
        ]
        path = next((one for one in places if one.is_file() or is_bag_folder(one)), None)
        return self._open(path) if path else None

    def _whole_files(self) -> list[Choice]:
        """Return the recordings' vehicles if each has just one, else nothing."""
        names = [recording.only_vehicle() for recording in self._given]
        choices = [
            Choice(recording.path.name, recording, name)
            for recording, name in zip(self._given, names, strict=True)
            if name
        ]
        return choices if len(choices) == len(names) else []

    def _all_vehicles(self) -> list[Choice]:
        every = (Choice(name, one, name) for one in self._given for name in one.vehicles())
        return self._whole_files() or list(every)

    def _fleet(self) -> list[Choice]:
        """Return the vehicles of all recordings, if each can tell its vehicles."""
        fleets = [one.fleet() or list(filter(None, [one.only_vehicle()])) for one in self._given]
        return [
            Choice(name if one.fleet() else one.path.name, one, name)
            for one, names in zip(self._given, fleets, strict=True)
            for name in names
            if all(fleets)
        ]

    def _obvious_own(self, others: Sequence[Choice]) -> Choice:
        def unnamed(choices: list[Choice]) -> list[Choice]:
            return [one for one in choices if not any(map(one.is_same, others))]

        if files := unnamed(self._whole_files()) or self._whole_files():
            return files[0]
        rest = unnamed(self._all_vehicles())
        usual = [one for one in rest if one.name == _DEFAULT_OWN]
        if len(usual) == 1 or len(rest) == 1:
            return (usual or rest)[0]
        if (fleet := unnamed(self._fleet())) and fleet[0].recording.ranks_its_fleet:
            fleet[0].recording.assume(f"{fleet[0].label} is the own vehicle; --own names another")
            return fleet[0]
        raise self._candidates("name the vehicles with --own and --other")

    def _obvious_others(self, own: Choice) -> list[Choice]:
        if files := [one for one in self._whole_files() if not one.is_same(own)]:
            return files
        rest = [one for one in self._all_vehicles() if not one.is_same(own)]
        topics = [one.name for one in rest if one.name.startswith("/")]
        if len(rest) == 1 or (own.name == _DEFAULT_OWN and topics == [_DEFAULT_OTHER]):
            return rest[:1]
        fleet = self._fleet()
        others = [one for one in fleet if not one.is_same(own)]
        if 0 < len(others) < len(fleet):
            return others
        raise self._candidates("name another vehicle, or its file, with --other")

    def _candidates(self, problem: str) -> InputError:
        listings = [f"{one.path} holds {one.describe()}" for one in self._given]
        for folder in self._folders:
            files = ", ".join(sorted(file.name for file in folder.iterdir())[:_MAX_FILES_LISTED])
            listings.append(f"{folder} is a folder with {files or 'nothing in it'}")
        damage = [line for one in self._given for line in one.damage]
        if self._given and not any(one.vehicles() for one in self._given):
            problem = "there is nothing to replay"
        return InputError(f"{problem}: {'; '.join([*listings, *damage[:3]])}")
