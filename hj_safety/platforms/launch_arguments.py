"""Reading the launch files' arguments, which all arrive as text."""

import math
import re

from hj_safety.errors import InputError
from hj_safety.problem.definition import MAX_OTHERS

_PART = r"[A-Za-z_][A-Za-z0-9_]*"
_ROS_NAME = re.compile(rf"/?{_PART}(/{_PART})*")


def read_flag(name: str, text: str) -> bool:
    """Return `true` or `false`, in any letter case."""
    if text.lower() not in ("true", "false"):
        raise InputError(f"argument {name} is {text!r}; it must be true or false")
    return text.lower() == "true"


def read_positive(name: str, text: str) -> float:
    """Return a finite number above zero."""
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not 0 < number < math.inf:
        raise InputError(f"argument {name} is {text!r}; it must be a number above 0")
    return number


def read_names(name: str, text: str) -> list[str]:
    """Return the different topics or namespaces in `a,b` or `[a, b]`."""
    names = _words(text)
    for entry in names:
        if not _ROS_NAME.fullmatch(entry):
            raise InputError(
                f"argument {name} has {entry!r}; use letters, digits, _ and /, "
                "and start no part with a digit"
            )
        if names.count(entry) > 1:
            raise InputError(f"argument {name} has {entry} twice; name each once")
    return names


def read_vehicles(text: str) -> list[str]:
    """Return the vehicles' namespaces without outer slashes; a number N stands for uav1 to uavN."""
    counted = re.fullmatch(r"\d{1,9}", text.strip())
    names = [] if counted else read_names("vehicles", " ".join(_namespaces(text)))
    count = int(text) if counted else len(names)
    if not 1 <= count <= MAX_OTHERS + 1:
        raise InputError(f"argument vehicles is {text!r}; give 1 to {MAX_OTHERS + 1} vehicles")
    return names or [f"uav{number}" for number in range(1, count + 1)]


def read_subset(name: str, text: str, vehicles: list[str]) -> list[str]:
    """Return some of the vehicles: `all`, `none`, or those listed."""
    if text in ("all", "none"):
        return vehicles if text == "all" else []
    chosen = read_names(name, " ".join(_namespaces(text)))
    if not chosen or not set(chosen) <= set(vehicles):
        raise InputError(
            f"argument {name} is {text!r}; it must be all, none, or among {','.join(vehicles)}"
        )
    return chosen


def read_origins(text: str, vehicles: list[str]) -> dict[str, list[float]]:
    """Return each vehicle's origin from `[[x, y, z], [x, y, z]]`, or the bare numbers."""
    try:
        numbers = [float(word) for word in _words(text)]
    except ValueError:
        numbers = []
    groups = re.findall(r"\[([^\[\]]*)\]", text)
    ragged = len(groups) > 1 and any(len(_words(group)) != 3 for group in groups)
    if ragged or len(numbers) != 3 * len(vehicles) or not all(map(math.isfinite, numbers)):
        raise InputError(
            f"argument origins is {text!r}; give [x,y,z] (m, ENU) for each of {','.join(vehicles)}"
        )
    return {name: numbers[3 * at : 3 * at + 3] for at, name in enumerate(vehicles)}


def _namespaces(text: str) -> list[str]:
    return [word.strip("/") or word for word in _words(text)]


def _words(text: str) -> list[str]:
    return re.findall(r"""[^\s,\[\]'"]+""", text)
