"""Slices of the filter's tables: the value over relative position, at fixed velocities."""

from collections.abc import Sequence

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.filter import SafetyFilter
from hj_safety.plots.slices import Sheet, Slice
from hj_safety.problem import Problem

_POINTS = 161
_CRUISE = 4.0  # m/s: stands in for a missing speed limit when choosing velocities to show

Velocities = tuple[FloatArray, FloatArray]  # the own and the other's, 3 long


def typical_velocities(problem: Problem, plane: str) -> list[Velocities]:
    """Return rest, a head-on approach and a crossing, in the plane and within the speed limits."""
    own, other = (
        np.resize(np.nan_to_num(limits.max_speed, posinf=_CRUISE), 3) / 2
        for limits in (problem.own, problem.other)
    )
    along, across = np.eye(3)[["xyz".index(name) for name in plane]]
    return [(0 * own, 0 * other), (along * own, -along * other), (along * own, across * other)]


def slice_tables(
    guard: SafetyFilter, name: str, plane: str, velocities: Sequence[Velocities]
) -> Sheet:
    """Return one slice through the other vehicle for each pair of velocities."""
    shown = ["xyz".index(letter) for letter in plane]
    half_size = np.array(guard.problem.collision_half_size)[shown]
    # One frame serves all panels. It grows until it holds each unsafe set.
    extent = 2 * half_size.max()
    while extent < 1e5 and any(
        _touches_edge(_values(guard, shown, np.linspace(-extent, extent, 41), *pair)[0])
        for pair in velocities
    ):
        extent *= 1.4
    offsets = np.linspace(-1.15 * extent, 1.15 * extent, _POINTS)
    box = np.maximum(np.abs(offsets[:, None]) - half_size[0], np.abs(offsets) - half_size[1])
    slices = []
    for own, other in velocities:
        certified, paper = _values(guard, shown, offsets, own, other)
        layers = {"certified boundary": certified, "the paper's": paper, "collision box": box}
        slices.append(Slice(_title(guard.problem, own, other), offsets, offsets, layers))
    x_label, y_label = (f"own {letter} - other {letter} (m)" for letter in plane)
    title = f"{name}: no escape is certified in the red"
    return Sheet(title, x_label, y_label, "certified value (m)", True, slices)


def _title(problem: Problem, own: FloatArray, other: FloatArray) -> str:
    own, other = own[: problem.axes], other[: problem.axes]
    own_text, other_text = (", ".join(f"{speed + 0:g}" for speed in each) for each in (own, other))
    title = f"own ({own_text}), other ({other_text}) m/s"
    if (np.abs([own, other]) > [problem.own.max_speed, problem.other.max_speed]).any():
        return f"{title}\nfaster than the tables' limits"
    return title


def _values(
    guard: SafetyFilter, shown: list[int], offsets: FloatArray, own: FloatArray, other: FloatArray
) -> list[FloatArray]:
    owns, others = np.zeros((2, len(offsets), len(offsets), 6))
    owns[..., shown[0]], owns[..., shown[1]] = offsets[:, None], offsets
    owns[..., 3:], others[..., 3:] = own, other
    pair = guard.values(owns.reshape(-1, 6), others.reshape(-1, 6))
    return [values.reshape(owns.shape[:2]) for values in pair]


def _touches_edge(values: FloatArray) -> bool:
    return bool(min(values[[0, -1]].min(), values[:, [0, -1]].min()) <= 0)
