"""What a node tells its peers about itself, and the text that carries it."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hj_safety.errors import InputError
from hj_safety.problem import Problem
from hj_safety.problem.definition import LARGEST, SMALLEST
from hj_safety.problem.fields import flag, per_axis

FORMAT_VERSION = 1
LONGEST = 1_000_000  # characters
_LONGEST_NAME = 256  # characters, which is more than ROS allows
_LOST = 1e6  # m or m/s. A greater error says no more, and the filter takes no infinite one.


@dataclass(frozen=True)
class Contract:
    """The numbers that bound a vehicle's stopping box, and for whom it keeps that box."""

    node: str
    topics: tuple[str, ...]
    """The full names of the topics that carry its state."""
    problem: Problem
    position_error: tuple[float, ...]
    velocity_error: tuple[float, ...]
    """In x, y and z: no less than the errors that its filter allows for."""
    peers: Mapping[str, tuple[float, ...]]
    """The topics that it declares as peers, each with the half-size given for it, or ()."""
    lapse: str = ""
    """Why it is not holding back at present; empty if it is."""
    crowded_by: str = ""
    """The topic of a peer that it cannot get clear of, and asks for room."""

    def to_text(self) -> str:
        """Return it as JSON."""
        content = vars(self) | {"problem": self.problem.to_mapping(), "holding": not self.lapse}
        return json.dumps({"format_version": FORMAT_VERSION} | content)

    @classmethod
    def from_text(cls, text: str) -> Contract:
        """Read what `to_text` wrote. Later releases may add keys."""
        if len(text) > LONGEST:
            raise InputError(f"it has {len(text):,} characters; the limit is {LONGEST:,}")
        try:
            content = json.loads(text)
            if (version := content["format_version"]) != FORMAT_VERSION:
                raise InputError(f"its format_version is {version!r}; update this node")
            problem = Problem.from_mapping(content["problem"])
            holding = flag(content["holding"], "holding")
            return cls(
                _name(content["node"]),
                tuple(map(_name, content["topics"] + [])),
                problem,
                _errors(content["position_error"], "position_error", "m"),
                _errors(content["velocity_error"], "velocity_error", "m/s"),
                {_name(key): _size(size, problem) for key, size in content["peers"].items()},
                "" if holding else _name(content["lapse"]) or "no reason given",
                _name(content.get("crowded_by", "")),
            )
        except InputError as error:
            raise InputError(_name(str(error))) from None
        except KeyError as error:
            raise InputError(f"it has no {error}") from None
        except (ValueError, TypeError, AttributeError, OverflowError, RecursionError):
            raise InputError("it is not the JSON of a contract") from None


def _name(value: Any) -> str:
    """Return text that is fit for one line of a log."""
    return "".join(filter(str.isprintable, (value + "")[:_LONGEST_NAME]))


def _errors(value: Any, name: str, unit: str) -> tuple[float, ...]:
    return tuple(min(each, _LOST) for each in per_axis(value, name, unit, 0.0, math.inf, 3))


def _size(value: Any, problem: Problem) -> tuple[float, ...]:
    return per_axis(value, "a half-size", "m", SMALLEST, LARGEST, problem.axes) if value else ()
