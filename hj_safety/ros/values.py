"""Parameters' values, whether they come from a node, from a change in flight, or from a file."""

import math
from collections.abc import Collection
from typing import Any, Protocol, TypeVar, cast

from hj_safety.errors import InputError
from hj_safety.files import read_text
from hj_safety.ros import lost_parameters as lost
from hj_safety.ros.parameter_files import read_entries

Value = TypeVar("Value", bool, float, str, tuple[float, ...], tuple[str, ...])

_KINDS = {bool: "true or false", float: "a number", str: "text"}
_LONGEST = 1_000_000  # bytes


class Ask(Protocol):
    """Returns a parameter's value, as the type of its default."""

    def __call__(
        self, name: str, default: Value, description: str, choices: Collection[str] = ()
    ) -> Value: ...


def checked(label: str, value: Any, default: Value, choices: Collection[str] = ()) -> Value:
    """Return a value as the type of its default.

    ROS itself would refuse `1` for `1.0`, and one name for a list of names. Both are taken here.
    An empty default stands for a list of text.
    """
    if default == "" and value in (None, []):
        return default
    if not isinstance(default, tuple):
        return cast(Value, _check(label, value, type(default), choices))
    kind = float if default and not isinstance(default[0], str) else str
    entries = tuple(_check(label, entry, kind, choices) for entry in lost.as_list(value))
    return cast(Value, () if entries == ("",) else entries)


class ParameterFile:
    """A node's parameter file, read without ROS. It is an `Ask`."""

    def __init__(self, path: str) -> None:
        read_text(path, _LONGEST)  # It names what is wrong with the file as such.
        self.entries = [each for each in read_entries(["--params-file", path]) if each.name]
        if not self.entries:
            raise InputError(f"{path}: is not the YAML of a parameter file, with ros__parameters")
        self._asked: set[str] = set()

    def __call__(
        self, name: str, default: Value, description: str, choices: Collection[str] = ()
    ) -> Value:
        self._asked.add(name)
        entries = [each for each in self.entries if each.name == name]
        if not entries:
            return default
        first = entries[0]
        for other in entries[1:]:
            if other.value != first.value:
                raise InputError(
                    f"{other.where}: {name} differs from line {first.line}; "
                    "give a file that is for one vehicle"
                )
        lost.check_written(first, entries, first.value, default)
        return checked(f"{first.where}: parameter {name}", first.value, default, choices)

    def check_unused(self, *groups: str) -> None:
        """Refuse a name in one of these groups that nobody has asked for."""
        for entry in self.entries:
            if entry.name.split(".")[0] in groups and entry.name not in self._asked:
                meant = lost.near(entry.name, self._asked)
                mend = f"did you mean {meant}?" if meant else "check its name and its indent"
                raise InputError(f"{entry.where}: there is no parameter {entry.name}; {mend}")


def _check(label: str, value: Any, kind: type, choices: Collection[str]) -> Any:
    if kind is float and type(value) is int:
        value = float(value)
    if type(value) is not kind or (isinstance(value, float) and math.isnan(value)):
        mixed = kind is float and str(value).startswith("[")  # So ros2 param set sends [1, 0.5].
        mend = ", and each number of a list needs a decimal point" * mixed
        raise InputError(f"{label} has {value!r}; it must be {_KINDS[kind]}{mend}")
    if choices and value not in choices:
        raise InputError(f"{label} has {value!r}; it must be one of {', '.join(choices)}")
    return value
