"""The distances that people plan with. The kernels run as plain Python here: nothing compiles."""

import math

import numpy as np

from hj_safety.filter.compiling import blank
from hj_safety.filter.core.fronts import assured, other_front
from hj_safety.filter.core.layout import lay_out, set_response
from hj_safety.filter.core.model import FOR_EVER, HORIZON, MINUS, MODEL, PLUS, Record
from hj_safety.filter.core.scene import SCENE
from hj_safety.filter.core.stopping import measure_room, turning_point
from hj_safety.problem import Problem
from hj_safety.tables import Tables

Errors = tuple[float, float]
"""The bounds on every vehicle's position (m) and velocity (m/s)."""
EXACT: Errors = (0.0, 0.0)


def first_dodge(tables: Tables, own_speed: float, other_speed: float) -> float:
    """Return the distance (m) between centres at which a steady head-on along x is first dodged."""
    model, scene = lay_out(tables).real[0], blank(SCENE)[0]
    scene.own[3], gaps, fine = own_speed, [], np.linspace(0, HORIZON - 1, 20 * HORIZON)
    for axis, way, closing in ((0, MINUS, other_speed), (1, PLUS, 0.0)):
        own, other = np.zeros((2, FOR_EVER))
        assured(model, scene, axis, way, 0.0, own)
        other_front(model, axis, model.half_size[axis], closing, 0.0, other)
        gaps.append(np.interp(fine, np.arange(FOR_EVER), own - other))
    backing, sidestepping = gaps
    return float(np.max(-backing[sidestepping <= 0]))


def peer_spacing(problem: Problem, errors: Errors = EXACT) -> float:
    """Return the closest (m) that peers are certified to hover in x."""
    return float(problem.collision_half_size[0] + _records(problem, errors)[1].room[0])


def formation_spacing(problem: Problem, speed: float, errors: Errors = EXACT) -> float:
    """Return how far (m) apart a row of peers flies untouched along x, if it speeds up smoothly."""
    model, scene = _records(problem, errors)
    # The leader's wall stands this far behind it, and the noise can bring it nearer.
    wall = problem.collision_half_size[0] + scene.length[0] + 2 * errors[0]
    stop = turning_point(model, 0, speed + errors[1], 0.0, model.own_age + model.delay[0])
    # A vehicle in the middle of a row needs its own margin between the others'.
    return float(wall + max(stop + errors[0], scene.room[0] / 2))


def narrowest_gap(problem: Problem, errors: Errors = EXACT) -> float:
    """Return the narrowest gap (m) in y, between two keep-out boxes, that is flown through."""
    return float(_records(problem, errors)[1].room[1])


def describe_distances(tables: Tables, errors: Errors = EXACT) -> str:
    """Return them all in plain words."""
    speed = tables.problem.other.max_speed[0]
    speed = min(speed if math.isfinite(speed) else 3.0, tables.problem.own.max_speed[0])
    return (
        f"Centre to centre in x, with exact and fresh states: it may hover "
        f"{first_dodge(tables, 0.0, 0.0):.2f} m from an intruder. A head-on with both at "
        f"{speed:g} m/s is first dodged at {first_dodge(tables, speed, speed):.2f} m. "
        f"{describe_spacing(tables.problem, errors)}"
    )


def describe_spacing(problem: Problem, errors: Errors) -> str:
    """Return those among peers and walls in plain words."""
    speeds = [each for each in (0.5, 1.0, 2.0, 3.0) if each < problem.own.max_speed[0]]
    rows = [f"{formation_spacing(problem, each, errors):.2f} m at {each:g} m/s" for each in speeds]
    formations = f", and fly untouched in formation from {', '.join(rows)}" if rows else ""
    return (
        "With errors of {:.3g} m and {:.3g} m/s, ".format(*errors)
        + f"peers may hover {peer_spacing(problem, errors):.2f} m apart{formations}. A gap between "
        f"keep-out boxes must leave the centre {narrowest_gap(problem, errors):.2f} m."
    )


def _records(problem: Problem, errors: Errors) -> tuple[Record, Record]:
    model, scene = blank(MODEL)[0], blank(SCENE)[0]
    set_response(model, problem)
    scene.position_error, scene.velocity_error = errors
    scene.own_age = problem.own_age
    measure_room(model, scene)
    return model, scene
