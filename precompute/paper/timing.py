"""Computation time against the number of nodes in each dimension, k."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from hj_safety.reachability import Solution, full_system, reconstruct, solve
from paper.models import HORIZON, paper_axis

_OPTIONS: dict[str, Any] = {"dtype": np.float32, "threads": 1}
_TIMES = np.linspace(0, HORIZON, 31)
_FITTED = 3  # Slopes are fitted to the largest grids, where fixed costs matter least.


def _full(k: int) -> Solution:
    return solve(full_system([paper_axis(k)] * 2), HORIZON, tube=True, **_OPTIONS)


def _decoupled(k: int, reconstructed: bool = False) -> Solution:
    # The two axes are alike, but each is solved, as those of another system would have to be.
    x, y = (solve(paper_axis(k), _TIMES, **_OPTIONS) for _ in range(2))
    if reconstructed:
        reconstruct([x, y]).region(*x.grid.axes, *y.grid.axes)
    return x


def _measure(run: Callable[[int], Solution], sizes: list[int]) -> dict[str, Any]:
    run(5)  # compiles
    totals, per_step = [], []
    for k in sizes:
        seconds: list[float] = []
        while len(seconds) < 5 and sum(seconds) < 0.5:
            start = time.process_time()
            steps = run(k).steps
            seconds.append(time.process_time() - start)
        totals.append(min(seconds))
        per_step.append(min(seconds) / steps)

    def slope(times: list[float]) -> float:
        return np.polyfit(np.log(sizes[-_FITTED:]), np.log(times[-_FITTED:]), 1)[0]

    return {
        "nodes": sizes,
        "total": totals,
        "per_step": per_step,
        "total_slope": slope(totals),
        "per_step_slope": slope(per_step),
    }


def make(figure: Figure, quick: bool) -> dict[str, Any]:
    """Draw and return the processor times, in s."""
    four_d = [11, 15, 21, 27] if quick else [11, 15, 21, 31, 41, 51]
    two_d = [*four_d, 51, 101, 201] if quick else [*four_d, 101, 201, 401, 801]
    results = {
        "full": _measure(_full, four_d),
        "decoupled with full reconstruction": _measure(lambda k: _decoupled(k, True), four_d),
        "decoupled": _measure(_decoupled, two_d),
    }
    figure.set_size_inches(11, 4.5)
    for axes, key in zip(figure.subplots(1, 2), ("total", "per_step"), strict=True):
        for (name, result), colour in zip(results.items(), ("red", "blue", "green"), strict=True):
            label = f"{name}: slope {result[f'{key}_slope']:.1f}"
            axes.loglog(result["nodes"], result[key], "o-", color=f"tab:{colour}", label=label)
        axes.set(xlabel="nodes in each dimension, k", ylabel="seconds on one core")
        axes.set_title("In total" if key == "total" else "For each time step")
        axes.set_ylim(top=axes.get_ylim()[1] * 20)
        axes.legend(loc="upper right")
    return results
