"""The compiled entry points, tied to a filter's records. Each is compiled on return."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from hj_safety.filter.arguments import EXACT
from hj_safety.filter.compiling import bind, blank
from hj_safety.filter.core.contracts import TERMS, TRACK
from hj_safety.filter.core.model import MODEL
from hj_safety.filter.core.scene import SCENE
from hj_safety.filter.core.setpoints import BODY
from hj_safety.filter.core.survey import TRACKS
from hj_safety.filter.decision import CARRIED, WORK, decide_step
from hj_safety.filter.evaluation import evaluate_pairs
from hj_safety.filter.fleet_step import SHARED, finish_step, propose_step
from hj_safety.filter.policy.following import PILOT


def bind_decision(model: Any, kept: Any, work: Any, tracks: Any) -> Callable[..., Any]:
    """Return `decide_step`, from its argument `own` on."""
    ages, flags = (numba.optional(numba.typeof(np.zeros(0, kind))) for kind in (float, bool))
    states = np.zeros(6), np.zeros((0, 6)), ages, flags, flags
    example = *states, blank(TERMS), 0, 0.0, EXACT, EXACT, 0.0, np.zeros(3)
    return bind(decide_step, (model, kept, work, tracks), example)


def bind_evaluation(model: Any, scene: Any, work: Any) -> Callable[..., Any]:
    """Return `evaluate_pairs`, from its argument `owns` on."""
    example = np.zeros((0, 6)), np.zeros((0, 6)), np.zeros((0, 8))
    return bind(evaluate_pairs, (model, scene, work), example)


def bind_steps(shareds: Any) -> tuple[Callable[..., None], Callable[..., None]]:
    """Return a fleet's `propose_step` and `finish_step`, from their argument `bodies` on."""
    records, table = (np.zeros(0, BODY), np.zeros(0, PILOT)), np.zeros((0, 0))
    propose = bind(propose_step, (shareds,), (*records, table, table, table))
    return propose, bind(finish_step, (shareds,), (*records, table))


def compile_filter(fleet: bool = False) -> None:
    """Compile the filter, and a `fleet`'s too, or load the machine code. It needs no tables."""
    if fleet:
        bind_steps(blank(SHARED))
    bind_decision(blank(MODEL), blank(CARRIED), blank(WORK), blank(TRACK, TRACKS))
    bind_evaluation(blank(MODEL), blank(SCENE), blank(WORK))
