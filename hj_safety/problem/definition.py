"""The problem, and the file format that holds it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import yaml

from hj_safety.errors import InputError
from hj_safety.files import PathLike, replacing
from hj_safety.problem.fields import flag, is_list, number, per_axis, section
from hj_safety.problem.yaml_file import read_yaml

AXIS_NAMES = "xyz"
MAX_OTHERS = 1024  # The most other vehicles that one filter takes.
# Lengths, speeds and accelerations outside this range are a slip of units, not a quadrotor.
SMALLEST, LARGEST = 1e-3, 1e3
LONGEST_HORIZON = 120.0
LONGEST_REACTION = 5.0
# The keys that describe the own vehicle's response: unit, range, and the value of one left out.
_RESPONSE_KEYS = {
    "lag": ("s", 0.0, LONGEST_REACTION, 0.0),
    "drag": ("1/s", 0.0, LARGEST, 0.0),
    "disturbance": ("m/s^2", 0.0, LARGEST, 0.0),
    "max_jerk": ("m/s^3", SMALLEST, 1e6, math.inf),
}
_COUPLING_KEYS = ("shared_jerk", "decoupled_tilt")
GRAVITY = 9.80665


@dataclass(frozen=True)
class Limits:
    """A vehicle's bounds, one an axis, in SI units. A speed or jerk without a limit is `inf`.

    Only the own vehicle has those from `lag` on. Left out, they are those of an ideal vehicle.
    """

    max_acceleration: tuple[float, ...]
    max_speed: tuple[float, ...]
    lag: tuple[float, ...] = ()
    """The most of the reaction time that is first-order lag. At 0, any part of it may be."""
    drag: tuple[float, ...] = ()
    disturbance: tuple[float, ...] = ()
    max_jerk: tuple[float, ...] = ()
    shared_jerk: bool = False
    """Whether x and y share their `max_jerk`: it limits the change of the level vector."""
    decoupled_tilt: bool = False
    """Whether the tilt ignores the vertical command, so that x and y scale by (g + az) / g."""

    def __post_init__(self) -> None:
        for key, (*_, ideal) in _RESPONSE_KEYS.items():
            if len(getattr(self, key)) == 0:
                object.__setattr__(self, key, (ideal,) * len(self.max_acceleration))

    def loss(self, axis: int) -> float:
        """Return the share of a command that a descent can take away, and a climb can add."""
        return self.max_acceleration[2] / GRAVITY if self.decoupled_tilt and axis < 2 else 0.0


@dataclass(frozen=True)
class Problem:
    """A collision-avoidance game. Make one with `load` or `from_mapping`, which check it."""

    collision_half_size: tuple[float, ...]
    own: Limits
    other: Limits
    horizon: float
    reaction_time: float
    velocity_points: int | None = None
    time_points: int | None = None
    own_age: float = 0.0
    """The oldest (s) that a peer's own state is when it decides. It sizes the standing room."""

    @property
    def axes(self) -> int:
        """2 for a planar problem, 3 for one with z."""
        return len(self.collision_half_size)

    @classmethod
    def load(cls, path: PathLike) -> Problem:
        """Read a problem file."""
        content = read_yaml(path)
        try:
            return cls.from_mapping(content)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    @classmethod
    def from_mapping(cls, mapping: Mapping[str, Any]) -> Problem:
        """Build a problem from the keys of a problem file."""
        required = ("collision_half_size", "own", "other", "horizon", "reaction_time")
        top = section(mapping, "", required, optional=("grid", "own_age"))
        box = top["collision_half_size"]
        if not is_list(box) or len(box) not in (2, 3):
            raise InputError("collision_half_size must be [x, y] (planar) or [x, y, z], in m")
        axes = len(box)
        grid = section(top.get("grid", {}), "grid", (), ("velocity_points", "time_points"))
        problem = cls(
            per_axis(box, "collision_half_size", "m", SMALLEST, LARGEST, axes),
            _limits(top["own"], "own", axes, ("max_speed", *_RESPONSE_KEYS, *_COUPLING_KEYS)),
            _limits(top["other"], "other", axes, ("max_speed",)),
            number(top["horizon"], "horizon", "s", 0.01, LONGEST_HORIZON),
            number(top["reaction_time"], "reaction_time", "s", 0.0, LONGEST_REACTION),
            own_age=number(top.get("own_age", 0.0), "own_age", "s", 0.0, LONGEST_REACTION),
            **{key: _count(value, f"grid.{key}") for key, value in grid.items()},
        )
        _check_response(problem)
        return problem

    def to_mapping(self) -> dict[str, Any]:
        """Return what `from_mapping` reads back to an equal problem."""
        mapping: dict[str, Any] = {"collision_half_size": list(self.collision_half_size)}
        for name, limits in (("own", self.own), ("other", self.other)):
            mapping[name] = {"max_acceleration": list(limits.max_acceleration)}
            if any(speed != math.inf for speed in limits.max_speed):
                mapping[name]["max_speed"] = list(limits.max_speed)
            for key, (*_, ideal) in _RESPONSE_KEYS.items():
                if any(value != ideal for value in getattr(limits, key)):
                    mapping[name][key] = list(getattr(limits, key))
            mapping[name] |= {key: True for key in _COUPLING_KEYS if getattr(limits, key)}
        mapping |= {"horizon": self.horizon, "reaction_time": self.reaction_time}
        if self.own_age:
            mapping["own_age"] = self.own_age
        grid = {"velocity_points": self.velocity_points, "time_points": self.time_points}
        if given := {key: value for key, value in grid.items() if value is not None}:
            mapping["grid"] = given
        return mapping

    def save(self, path: PathLike, comment: str = "") -> None:
        """Write a problem file, with `comment` above it."""
        lines = ("".join(filter(str.isprintable, line)) for line in comment.splitlines())
        header = "".join(f"# {line}".rstrip() + "\n" for line in lines)
        checked = Problem.from_mapping(self.to_mapping())
        body = yaml.safe_dump(checked.to_mapping(), default_flow_style=None, sort_keys=False)
        with replacing(path) as temporary:
            temporary.write_text(header + body, encoding="utf-8")


def _limits(value: Any, name: str, axes: int, optional: tuple[str, ...]) -> Limits:
    given = section(value, name, ("max_acceleration",), optional)

    def read(key: str, unit: str) -> tuple[float, ...]:
        return per_axis(given[key], f"{name}.{key}", unit, SMALLEST, LARGEST, axes)

    speed = read("max_speed", "m/s") if "max_speed" in given else (math.inf,) * axes
    response: dict[str, Any] = {
        key: per_axis(given[key], f"{name}.{key}", unit, lowest, highest, axes)
        for key, (unit, lowest, highest, _) in _RESPONSE_KEYS.items()
        if key in given
    }
    response |= {key: flag(given[key], f"{name}.{key}") for key in _COUPLING_KEYS if key in given}
    return Limits(read("max_acceleration", "m/s^2"), speed, **response)


def _check_response(problem: Problem) -> None:
    own = problem.own
    if own.shared_jerk and not own.max_jerk[0] == own.max_jerk[1] < math.inf:
        raise InputError("own.shared_jerk is true; give own.max_jerk, the same in x and y (m/s^3)")
    if own.decoupled_tilt and problem.axes == 2:
        raise InputError(
            "own.decoupled_tilt is true, but the problem is planar and does not bound a descent; "
            "give collision_half_size a third number"
        )
    for axis, name in enumerate(AXIS_NAMES[: problem.axes]):
        if own.lag[axis] > 0 and own.lag[axis] >= problem.reaction_time:
            raise InputError(
                f"own.lag is {own.lag[axis]:g} in {name}; it is part of reaction_time "
                f"({problem.reaction_time:g} s), and must leave some for delay and the period"
            )
        speed = own.max_speed[axis] if math.isfinite(own.max_speed[axis]) else 0.0
        against = own.disturbance[axis] + own.drag[axis] * speed
        left = own.max_acceleration[axis] * (1 - own.loss(axis))
        if against >= left:
            descending = " in a descent" * (own.loss(axis) > 0)
            raise InputError(
                f"the own vehicle cannot beat its drag and wind in {name}: own.disturbance plus "
                f"own.drag times own.max_speed is {against:g}, and own.max_acceleration only "
                f"{left:g}{descending} (m/s^2); lower own.max_speed, or fly in less wind"
            )


def _count(value: Any, name: str) -> int:
    count = number(value, name, "points", 8, 1e30)
    if not count.is_integer():
        raise InputError(f"{name} is {count:g}; it must be a whole number")
    return int(count)
