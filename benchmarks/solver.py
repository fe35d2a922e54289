#!/usr/bin/env python3
"""Our solver beside hj_reachability: time, peak memory and error. Needs the `bench` extra.

Each solver runs in processes of its own, one after the other, free to use every core.
"""

import argparse
import dataclasses
import importlib.util
import json
import math
import os
import subprocess
import sys
import tempfile
import tracemalloc
from pathlib import Path
from typing import Any

import numpy as np
from solver_cases import CASES, OTHER, OWN, Case, solve_with_ours

SPEEDUP, MEMORY_RATIO = 10, 0.5
# The schemes are the same, so the errors are too, but for rounding. Errors this close are a tie.
TIE_SHARE = 0.01


def run(solver: str, case: Case, repeats: int, folder: Path) -> tuple[dict[str, float], Any]:
    """Return a fresh process's measurements and answer. numba's cache is in `folder`."""
    script, answer = Path(__file__).with_name("solver_cases.py"), folder / "answer.npy"
    words = [solver, json.dumps(dataclasses.asdict(case)), str(repeats), str(answer)]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder), "JAX_PLATFORMS": "cpu"}
    printed = subprocess.check_output([sys.executable, script, *words], env=environment)
    return json.loads(printed), np.load(answer)


def true_values(case: Case, folder: Path) -> Any:
    """Return the closed form of a double integrator case; for Air3D, our solve at half the spacing.

    In 4D it is the paper's formula, which is the true value outside the reachable set.
    """
    if case.periodic:
        shape = [2 * n - (i not in case.periodic) for i, n in enumerate(case.shape)]
        return run("ours", dataclasses.replace(case, shape=shape), 0, folder)[1][::2, ::2, ::2]
    p, v = np.meshgrid(
        *map(np.linspace, case.lower[:2], case.upper[:2], case.shape[:2]), indexing="ij"
    )
    least = np.inf
    for t in np.linspace(0, case.horizon, 1001):
        if len(case.shape) == 2:
            # A tube cannot jump over the target, so on one axis the evader must pick a side.
            margins = np.array([p + v * t, -p - v * t]) + (OWN - OTHER) * t**2 / 2 - 1
        else:
            axis = np.abs(p + v * t) + (OWN - OTHER) * t**2 / 2 - 1
            margins = np.maximum.outer(axis, axis)[None]
        least = np.minimum(least, margins)
    return np.maximum(np.max(least, axis=0), -1)


def compare(name: str, case: Case) -> dict[str, Any]:
    """Return one case's row."""
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        cold, _ = run("ours", case, 0, folder)
        ours, our_answer = run("ours", case, 3, folder)
        peer, peer_answer = run("peer", case, 1, folder)
        truth = true_values(case, folder)
    # Each solver's first process compiles. Only ours can keep the result for later processes.
    ours |= {"cold": cold["first"], "cold_peak": cold["peak"]}
    peer |= {"cold": peer["first"], "cold_peak": peer["peak"]}
    for measured, answer in ((ours, our_answer), (peer, peer_answer)):
        measured["error"] = float(np.abs(answer - truth)[truth > 0].mean())
    return {
        "name": name,
        "shape": case.shape,
        "speedup": peer["warm"] / ours["warm"],
        "memory_ratio": ours["peak"] / peer["peak"],
        "max_difference": float(np.abs(our_answer - peer_answer).max()),
        "ours": ours,
        "hj_reachability": peer,
    }


def memory_growth() -> dict[str, float]:
    """Return how the memory that a solve allocates grows with ten times Air3D's nodes."""
    shapes, peaks = ((9, 9, 9), (51, 40, 50), (110, 86, 108)), []
    for shape in shapes:  # The first only loads the compiled kernel.
        tracemalloc.start()
        solve_with_ours(dataclasses.replace(CASES["3D Air3D"], shape=shape, horizon=0.1))()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    return {"nodes": math.prod(shapes[2]) / math.prod(shapes[1]), "memory": peaks[2] / peaks[1]}


def misses(row: dict[str, Any]) -> list[str]:
    """Return the targets that a case misses."""
    ours, peer = row["ours"]["error"], row["hj_reachability"]["error"]
    met = {
        f"a speed-up of {SPEEDUP}": row["speedup"] >= SPEEDUP,
        "half the peak memory": row["memory_ratio"] <= MEMORY_RATIO,
        "no worse error": ours <= peer * (1 + TIE_SHARE),
    }
    return [f"{row['name']}: {target}" for target, is_met in met.items() if not is_met]


def describe(row: dict[str, Any]) -> str:
    """Return one case as a small table."""
    lines = [
        f"{row['name']}, {' x '.join(map(str, row['shape']))}: {row['speedup']:.1f}x faster, "
        f"{row['memory_ratio']:.2f} of the memory, answers within {row['max_difference']:.1e}",
        f"  {'':16}{'warm s':>8}{'cold s':>8}{'peak MB':>9}{'compiling':>11}{'mean error':>12}",
    ]
    for solver in ("ours", "hj_reachability"):
        m = row[solver]
        lines.append(
            f"  {solver:16}{m['warm']:8.3f}{m['cold']:8.2f}{m['peak']:9.0f}"
            f"{m['cold_peak']:11.0f}{m['error']:12.3e}"
        )
    return "\n".join(lines)


def main() -> int:
    """Run the command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", action="store_true", help="print only JSON")
    as_json = parser.parse_args().json
    if importlib.util.find_spec("hj_reachability") is None:
        print('solver.py: hj_reachability is missing; pip install ".[bench]"', file=sys.stderr)
        return 2
    rows = []
    for name, case in CASES.items():
        rows.append(compare(name, case))
        if not as_json:
            print(describe(rows[-1]), flush=True)
    growth = memory_growth()
    missed = [miss for row in rows for miss in misses(row)]
    missed += ["memory that grows no faster than the grid"] * (growth["memory"] > growth["nodes"])
    if as_json:
        print(json.dumps({"cases": rows, "growth": growth, "missed": missed}, indent=2))
    else:
        print(
            f"{growth['nodes']:.1f} times the nodes take {growth['memory']:.1f} times the memory."
        )
        print("\n".join(f"Missed: {miss}" for miss in missed) or "Every target is met.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
