"""Two quadrotors meet head-on. One keeps its course; the other applies u* at the set's boundary."""

import numpy as np
from matplotlib.figure import Figure

from hj_safety.arrays import FloatArray
from hj_safety.reachability import ValueFunction
from paper.drawing import draw_boundary, draw_box, legend_below
from paper.models import SIX_D, six_d_collision

STEP, SPEED, START = 0.02, 2.0, 4.5  # s, m/s and m
LANE = 0.3  # m beside the other's course
MARGIN = 0.15  # m of value at which the evader counts as being on the boundary
SNAPSHOTS = (1, 3, 5)


def fly(value: ValueFunction | None) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return both tracks, as (step, position or velocity, axis), and when the evader avoided."""
    own = np.array([[-START, LANE], [SPEED, 0.0]])
    other = np.array([[START, 0.0], [-SPEED, 0.0]])
    limit, history = SIX_D.own.max_acceleration[0], []
    for _ in range(round(SNAPSHOTS[-1] / STEP) + 1):
        state = np.vstack([own - other, own[1]]).T.ravel()
        avoiding = value is not None and value.value(state) <= MARGIN
        back_on_course = 2 * ([SPEED, LANE - own[0, 1]] - own[1])
        command = value.controls(state)[0] if avoiding else np.clip(back_on_course, -limit, limit)
        history.append((own, other, avoiding))
        own = own + STEP * np.array([own[1] + STEP / 2 * command, command])
        other = other + STEP * np.array([other[1], [0, 0]])
    return tuple(np.array(column) for column in zip(*history, strict=True))


def _clearance(own: FloatArray, other: FloatArray) -> float:
    return (np.abs(own[:, 0] - other[:, 0]) - SIX_D.collision_half_size).max(axis=1).min()


def make(figure: Figure, quick: bool) -> dict[str, float]:
    """Draw three moments, and return the least clearance with and without avoidance, in m."""
    value = six_d_collision(1 if quick else 2)
    own, other, avoiding = fly(value)
    x, y = np.linspace(-9, 9, 181), np.linspace(-6, 6, 121)
    figure.set_size_inches(12, 3.6)
    panels = figure.subplots(1, len(SNAPSHOTS))
    for moment, axes in zip(SNAPSHOTS, panels, strict=True):
        k = round(moment / STEP)
        (own_vx, own_vy), (vx, vy) = own[k, 1], own[k, 1] - other[k, 1]
        values = value.region(x - other[k, 0, 0], vx, own_vx, y - other[k, 0, 1], vy, own_vy)
        draw_box(axes, SIX_D.collision_half_size, other[k, 0])
        draw_boundary(axes, x, y, values, "reachable set", "tab:blue", ":")
        avoided = own[: k + 1, 0][avoiding[: k + 1]]
        axes.plot(*avoided.T, ".", color="tab:orange", markersize=9, label="avoiding")
        for track, name, colour in ((own, "evader", "tab:blue"), (other, "other", "tab:red")):
            axes.plot(*track[: k + 1, 0].T, color=colour, marker="o", markevery=[k], label=name)
        axes.set(xlabel="x (m)", ylabel="y (m)", title=f"t = {moment} s")
    legend_below(panels[0])
    return {
        "clearance": _clearance(own, other),
        "clearance_without_avoidance": _clearance(*fly(None)[:2]),
        "avoiding_fraction": avoiding.mean(),
    }
