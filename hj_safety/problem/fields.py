"""Checks on single settings, with messages that name the key, the value and the mend."""

import difflib
import re
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from hj_safety.errors import InputError

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)


def section(
    value: Any, name: str, required: Sequence[str], optional: Sequence[str] = ()
) -> Mapping[str, Any]:
    """Return `value` if it is a mapping with every required key and no unknown one."""
    known = [*required, *optional]
    if not isinstance(value, Mapping):
        raise InputError(f"{name or 'a problem'} must be a mapping of {', '.join(known)}")
    prefix = f"{name}." if name else ""
    for key in map(str, value):
        if key in known:
            continue
        if key.isdigit():
            mend = "it looks like the end of a decimal comma; write a decimal point"
        elif near := difflib.get_close_matches(key, known, n=1):
            mend = f"did you mean {prefix}{near[0]}?"
        else:
            mend = f"the keys are {', '.join(known)}"
        raise InputError(f"unknown key {_shown(prefix + key)}; {mend}")
    for key in required:
        if key not in value:
            raise InputError(f"{prefix}{key} is missing; it has no safe default")
    return value


def number(value: Any, name: str, unit: str, lowest: float, highest: float) -> float:
    """Return `value` as a float from `lowest` to `highest`."""
    if isinstance(value, str):
        value = value.strip().replace("\N{MINUS SIGN}", "-")
        is_number = _NUMBER.fullmatch(value) is not None
    else:
        is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not is_number:
        mend = "with a decimal point" if "," in str(value) else "without a unit"
        raise InputError(
            f"{name} is {_shown(value)}; it must be a finite number, written {mend} ({unit})"
        )
    result = float(value)
    if result <= 0 < lowest:
        raise InputError(f"{name} is {result:g}; it must be above 0 ({unit})")
    if not lowest <= result <= highest:
        raise InputError(
            f"{name} is {result:g}; it must be from {lowest:g} to {highest:g} ({unit})"
        )
    return result


def flag(value: Any, name: str) -> bool:
    """Return `value` as true or false."""
    word = str(value).strip().lower()
    if word not in ("true", "false"):
        raise InputError(f"{name} is {_shown(value)}; it must be true or false")
    return word == "true"


def is_list(value: Any) -> bool:
    """Return whether `value` is a sequence of settings rather than one."""
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def per_axis(
    value: Any, name: str, unit: str, lowest: float, highest: float, axes: int
) -> tuple[float, ...]:
    """Return one number an axis. A single number serves every axis."""
    if not is_list(value):
        return (number(value, name, unit, lowest, highest),) * axes
    if len(value) != axes:
        raise InputError(
            f"{name} has {len(value)} numbers; give one, or {axes} as collision_half_size has"
        )
    return tuple(
        number(item, f"{name}[{index}]", unit, lowest, highest) for index, item in enumerate(value)
    )


def _shown(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."
