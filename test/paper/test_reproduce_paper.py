"""precompute/reproduce_paper.py, on its coarse grids."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

PRECOMPUTE = Path(__file__).resolve().parents[2] / "precompute"


def test_the_quick_run_makes_every_figure_and_meets_the_papers_claims(tmp_path):
    command = [sys.executable, PRECOMPUTE / "reproduce_paper.py", "--quick", "--json"]
    results = json.loads(subprocess.check_output(command, cwd=tmp_path))
    assert {path.name for path in tmp_path.glob("out/paper/*")} == {
        f"paper_{n}.png" for n in results
    }
    assert len(results) == 7

    for name in ("convergence", "convergence_at_tip"):
        for key in ("max_error", "mean_error"):
            assert (np.diff([row[key] for row in results[name]]) < 0).all()
    for row in results["convergence"]:
        assert row["max_error"] <= row["spacing"]
        assert row["mean_error"] <= row["spacing"] / 10
    for row in results["slices_6d"]:
        assert row["area_near_limit"] > row["area_at_rest"]
        assert row["containment_error"] < 0.01
    assert (
        results["simulation"]["clearance"]
        > 0
        > results["simulation"]["clearance_without_avoidance"]
    )
    # The values of the closed forms, and of hj_reachability for the full solve.
    expected = {"paper": 0.5, "full": -0.28, "certified": -0.31}
    assert results["oblong"] == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("other", [1.0, 2.5])
def test_the_analytic_points_lie_on_the_boundary_that_a_search_over_time_finds(other, monkeypatch):
    monkeypatch.syspath_prepend(PRECOMPUTE)
    from paper.analytic import boundary_points

    x, vx, y, vy = np.vstack(list(boundary_points(9, other))).T
    t = np.linspace(0, 1.5, 3001)[:, None]
    values = np.maximum(abs(x + vx * t), abs(y + vy * t)) + (3 - other) * t**2 / 2 - 1
    assert len(x) > 500
    assert np.abs(values.min(axis=0)).max() < 2e-3
