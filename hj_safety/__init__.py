"""Hamilton-Jacobi collision avoidance for quadrotors."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hj_safety.errors import InputError
    from hj_safety.filter import (
        Circle,
        Decision,
        Evaluation,
        Fence,
        FleetFilter,
        FleetStep,
        PointMap,
        Polygon,
        SafetyFilter,
        Status,
    )
    from hj_safety.problem import Problem
    from hj_safety.tables import Tables

__version__ = "0.2.0"
__all__ = [
    "Circle",
    "Decision",
    "Evaluation",
    "Fence",
    "FleetFilter",
    "FleetStep",
    "InputError",
    "PointMap",
    "Polygon",
    "Problem",
    "SafetyFilter",
    "Status",
    "Tables",
]

_HOMES = {"InputError": "errors", "Problem": "problem", "Tables": "tables"}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `hj-safety --help` and a refusal do not wait for numba."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES.get(name, 'filter')}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
