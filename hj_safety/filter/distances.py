"""The distances that people plan with. The kernels run as plain Python here: nothing compiles."""

import math

import numpy as np

from hj_safety.filter.compiling import blank
from hj_safety.filter.core.fronts import assured, other_front
from hj_safety.filter.core.layout import lay_out
from hj_safety.filter.core.model import FOR_EVER, HORIZON, MINUS, PLUS, Record
from hj_safety.filter.core.scene import SCENE
from hj_safety.filter.core.stopping import standing_room, turning_point
from hj_safety.filter.policy.gentle import standoff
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


def formation_spacing(tables: Tables, speed: float) -> float:
    """Return how far (m) apart a row of peers flies untouched along x, if it speeds up smoothly."""
    model, scene = _records(tables)
    stop = turning_point(model, 0, speed, 0.0, model.delay[0]) - speed * model.lifetime[0]
    # A vehicle in the middle of a row needs its own margin between the others'.
    least = standing_room(model, 0, 0.0) / 2
    return peer_spacing(tables) + float(max(stop + standoff(model, scene, 0), least))


def narrowest_gap(tables: Tables) -> float:
    """Return the narrowest gap (m) in y, between two keep-out boxes, that is flown through."""
    return float(standing_room(_records(tables)[0], 1, 0.0))


def describe_distances(tables: Tables) -> str:
    """Return them all in plain words."""
    speed = tables.problem.other.max_speed[0]
    speed = min(speed if math.isfinite(speed) else 3.0, tables.problem.own.max_speed[0])
    speeds = [each for each in (0.5, 1.0, 2.0, 3.0) if each < tables.problem.own.max_speed[0]]
    rows = [f"{formation_spacing(tables, each):.2f} m at {each:g} m/s" for each in speeds]
    formations = f" Peers in formation fly untouched from {', '.join(rows)}." if rows else ""
    return (
        f"Centre to centre in x, with exact and fresh states: it may hover "
        f"{first_dodge(tables, 0.0, 0.0):.2f} m from an intruder, and {peer_spacing(tables):.2f} m "
        f"from a peer. A head-on with both at {speed:g} m/s is first dodged at "
        f"{first_dodge(tables, speed, speed):.2f} m.{formations} A gap between keep-out boxes must "
        f"leave the centre {narrowest_gap(tables):.2f} m."
    )


def _records(tables: Tables) -> tuple[Record, Record]:
    return lay_out(tables).real[0], blank(SCENE)[0]
