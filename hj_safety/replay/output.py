"""A replay's commands, values and markers as a bag, for Foxglove or RViz."""

import math
from collections.abc import Sequence

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.recordings.recording import Progress
from hj_safety.recordings.writer import BagWriter, Shape
from hj_safety.replay.decisions import ACCELERATION, AVOIDING, SILENT, STATUS, STATUSES, TIME, VALUE
from hj_safety.replay.outcome import Outcome

_MARKER_PERIOD = 0.05  # s
_ARROW_LENGTH = 0.25  # m for each m/s^2
_PLANAR_HALF_HEIGHT = 1.0  # m; a planar box has no top, but a marker needs one
_BLUE, _ORANGE, _GREY = (0.15, 0.4, 0.85, 1.0), (0.9, 0.45, 0.05, 1.0), (0.4, 0.4, 0.45, 1.0)
_RED_GLASS = (0.85, 0.15, 0.15, 0.25)


def write_output(bag: BagWriter, outcome: Outcome, progress: Progress) -> None:
    """Write each decision under the node's topic names, and markers twenty times a second."""
    decisions = outcome.decisions
    motions = [outcome.own_motion, *(other.motion for other in outcome.flight.others)]
    sizes = [outcome.problem.collision_half_size, *(one.box for one in outcome.own_pairs(False))]
    boxes = [(*size, _PLANAR_HALF_HEIGHT)[:3] for size in sizes]
    shift = (
        0.0 if 0 <= decisions.start <= decisions.end < 2**31 else -decisions.start
    )  # ROS's range
    marked = -math.inf
    for rows in decisions.blocks():
        times = rows[:, TIME]
        pieces = [motion.piece(times[0], times[-1]) for motion in motions]
        places = np.stack(
            [np.where(p.covers(times)[0][:, None], p.at(times), np.nan) for p in pieces], 1
        )
        for row, positions in zip(rows, places, strict=True):
            time = float(row[TIME]) + shift
            bag.text("/safety_filter/status", time, STATUSES[int(row[STATUS])])
            if row[STATUS] != SILENT:
                bag.acceleration("/cmd_accel", time, row[ACCELERATION])
                bag.value("/safety_filter/value", time, row[VALUE])
            if time - marked >= _MARKER_PERIOD - 1e-4:
                marked = time
                bag.markers("/safety_filter/markers", time, _shapes(row, positions, boxes))
        progress((times[-1] - decisions.start) / max(decisions.end - decisions.start, 1e-9))


def _shapes(
    row: FloatArray, positions: FloatArray, boxes: Sequence[Sequence[float]]
) -> list[Shape]:
    """Return the vehicles, the others' boxes and the command. What is unknown is taken away."""
    known = [[position] if np.isfinite(position).all() else [] for position in positions]
    colour, body = _ORANGE if row[AVOIDING] else _BLUE, [min(boxes[0]) / 2] * 3
    tips = [own + _ARROW_LENGTH * row[ACCELERATION] for own in known[0]]
    arrow = known[0] + tips if row[ACCELERATION].any() else []
    shapes = [
        Shape("own", "sphere", known[0], body, colour),
        Shape("command", "arrow", arrow, (0.02, 0.05, 0.0), colour),
    ]
    for index, points in enumerate(known[1:], 1):
        shapes.append(Shape(f"other {index}", "sphere", points, body, _GREY))
        shapes.append(
            Shape(f"box {index}", "cube", points, [2 * half for half in boxes[index]], _RED_GLASS)
        )
    return shapes
