"""The two compiled entry points, tied to a filter's records. Each is compiled on return."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hj_safety.filter.arguments import EXACT
from hj_safety.filter.bounds import BOUNDS
from hj_safety.filter.compiling import bind
from hj_safety.filter.curves import CURVES
from hj_safety.filter.decision import decide_step
from hj_safety.filter.dodge import DODGE
from hj_safety.filter.evaluation import evaluate_pairs
from hj_safety.filter.memory import MEMORY
from hj_safety.filter.model import MODEL
from hj_safety.filter.obstacles import OBSTACLES
from hj_safety.filter.scene import SCENE


def compile_filter() -> None:
    """Compile both entry points, or load them from the cache. It needs no tables."""
    bind_decision(*(np.zeros(1, record) for record in (MODEL, SCENE, MEMORY, BOUNDS, CURVES)))
    bind_evaluation(*(np.zeros(1, record) for record in (MODEL, SCENE, CURVES)))


def bind_decision(
    models: Any, scenes: Any, memories: Any, bounds: Any, curves: Any
) -> Callable[..., Any]:
    """Return `decide_step`, from its argument `own` on."""
    records = models, scenes, memories, bounds, curves, np.zeros(1, DODGE), np.zeros(1, OBSTACLES)
    states = np.zeros(6), np.zeros((0, 6)), np.zeros(0), np.zeros(0, bool), np.zeros(0, bool)
    return bind(decide_step, records, (*states, 0.0, EXACT, EXACT, 0.0, np.zeros(3)))


def bind_evaluation(models: Any, scenes: Any, curves: Any) -> Callable[..., Any]:
    """Return `evaluate_pairs`, from its argument `owns` on."""
    example = np.zeros((0, 6)), np.zeros((0, 6)), np.zeros(0), np.zeros((0, 8))
    return bind(evaluate_pairs, (models, scenes, curves), example)
