"""The distances that people plan with. The kernels run as plain Python here: nothing compiles."""

import math

import numpy as np

from hj_safety.filter.compiling import blank
from hj_safety.filter.core.fronts import assured, other_front
from hj_safety.filter.core.layout import lay_out
from hj_safety.filter.core.model import FOR_EVER, HORIZON, MINUS, PLUS, Record
from hj_safety.filter.core.scene import SCENE
from hj_safety.filter.core.stopping import standing_room
from hj_safety.tables import Tables


def first_dodge(tables: Tables, own_speed: float, other_speed: float) -> float:
    """Return the distance (m) between centres at which a steady head-on along x is first dodged."""
    model, scene = _records(tables)
    scene.own[3], gaps, fine = own_speed, [], np.linspace(0, HORIZON - 1, 20 * HORIZON)
    for axis, way, closing in ((0, MINUS, other_speed), (1, PLUS, 0.0)):
        own, other = np.zeros((2, FOR_EVER))
        assured(model, scene, axis, way, 0.0, own)
        other_front(model, axis, model.half_size[axis], closing, 0.0, other)
        gaps.append(np.interp(fine, np.arange(FOR_EVER), own - other))
    backing, sidestepping = gaps
    return float(np.max(-backing[sidestepping <= 0]))


def peer_spacing(tables: Tables) -> float:
    """Return the closest (m) that peers are certified to hover in x, with exact states."""
    model, _ = _records(tables)
    return float(model.half_size[0] + standing_room(model, 0, 0.0))


def describe_distances(tables: Tables) -> str:
    """Return both in plain words."""
    speed = tables.problem.other.max_speed[0]
    speed = min(speed if math.isfinite(speed) else 3.0, tables.problem.own.max_speed[0])
    return (
        f"Centre to centre in x, with exact and fresh states: it may hover "
        f"{first_dodge(tables, 0.0, 0.0):.2f} m from an intruder, and {peer_spacing(tables):.2f} m "
        f"from a peer. A head-on with both at {speed:g} m/s is first dodged at "
        f"{first_dodge(tables, speed, speed):.2f} m."
    )


def _records(tables: Tables) -> tuple[Record, Record]:
    return lay_out(tables).real[0], blank(SCENE)[0]
