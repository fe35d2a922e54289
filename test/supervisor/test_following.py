"""With nobody near, a plan is followed as well as without the filter: benchmarks/tracking.py."""

import os
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from supervised import Loop

from hj_safety.supervisor.path import Target

ROOT = Path(__file__).resolve().parents[2]
PLANS = Path(os.environ.get("HJ_SAFETY_PLANS") or ROOT.parent / "shared" / "plans")
bench = SimpleNamespace(**runpy.run_path(str(ROOT / "benchmarks" / "tracking.py")))
CRAZYFLIE, _, *POINT_MASSES = bench.CRAFTS
WAYS = [("streamed", False), ("whole", False), ("streamed", True), ("whole", True)]


def errors(craft, plan, given, velocities):
    return [bench.fly(craft, plan, each, velocities) for each in (given, "unfiltered")]


@pytest.mark.parametrize(("given", "velocities"), WAYS)
@pytest.mark.parametrize("craft", POINT_MASSES, ids=lambda craft: f"{craft.problem} {craft.name}")
def test_a_tour_is_followed_as_well_as_without_the_filter(craft, given, velocities):
    filtered, bare = map(bench.greatest, errors(craft, bench.tour(50), given, velocities))
    assert filtered < bare


@pytest.mark.parametrize(("given", "velocities"), WAYS)
def test_a_take_off_is_no_later_and_goes_no_higher(given, velocities):
    pytest.importorskip("rotorpy")
    filtered, bare = errors(CRAZYFLIE, bench.take_off(), given, velocities)
    assert bench.greatest(filtered) < bench.greatest(bare)
    assert np.abs(filtered[:, 2]).max() < 0.02


@pytest.mark.parametrize(("given", "velocities"), WAYS)
def test_crazyswarms_figure_of_eight_is_followed_as_well_as_by_rotorpy(given, velocities):
    pytest.importorskip("rotorpy")
    if not (path := PLANS / "figure8.csv").is_file():
        pytest.skip(f"Crazyswarm's plan is not at {path}; set HJ_SAFETY_PLANS")
    filtered, bare = errors(CRAZYFLIE, bench.Plan.read(path), given, velocities)
    assert bench.greatest(filtered) < bench.greatest(bare)


@pytest.mark.parametrize("every", [1, 5])
def test_a_step_in_a_streams_acceleration_gives_a_bounded_kick_that_passes(x500, every):
    loop = Loop(x500, (0, 0, 5, 0, 0, 0))
    for step in range(150):
        time = max(loop.body.time - 1, 0)
        target = Target((time**2 / 2, 0, 5), (time, 0, 0), (float(time > 0), 0, 0))
        assert loop.tick(None if step % every else target).status == "safe"
    assert np.mean([each.acceleration[0] for each in loop.commands[-25:]]) == pytest.approx(1, 0.1)
    assert max(each.acceleration[0] for each in loop.commands) < 4
