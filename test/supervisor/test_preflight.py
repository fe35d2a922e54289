"""What `hj-safety check` concludes from states whose flaws are known."""

import math
from dataclasses import replace

import numpy as np
import pytest
from problems import LAGGING, solved
from scipy.spatial.transform import Rotation

from hj_safety import Fence, Problem, SafetyFilter
from hj_safety.filter.distances import peer_spacing
from hj_safety.locations import share_directory
from hj_safety.supervisor import Settings, Source, Supervisor
from hj_safety.supervisor.preflight import Record, crowded, examine, misplaced, too_close

TURNED = Rotation.from_euler("z", 2.0)
QUATERNION = tuple(TURNED.as_quat().tolist())


@pytest.fixture
def listen(tables):
    def run(read="world", sent="world", rate=100, late=0.005, noise=(0, 0), at=0, **settings):
        """Return the record of a vehicle that is carried round a circle."""
        own = Supervisor(SafetyFilter(tables), Source("own"), [], Settings(**settings)).own
        record, random = Record(own, "/own", True), np.random.default_rng(0)
        for time in (10 + (np.arange(4 * rate) + random.uniform(0, 0.2, 4 * rate)) / rate).tolist():
            position = random.normal([at + math.cos(time), math.sin(time), 1], noise[0]).tolist()
            velocity = random.normal([-math.sin(time), math.cos(time), 0], noise[1])
            twist = {"world": velocity, "body": TURNED.inv().apply(velocity), "ft": 3.3 * velocity}[
                sent
            ]
            own.orientation = QUATERNION
            if read == "pose":
                own.observe_position(time + late, time, "", position)
            elif read == "body":
                own.observe_odometry(time + late, time, "", position, QUATERNION, twist.tolist())
            else:
                own.observe_state(time + late, time, "", position, twist.tolist())
            record.sample()
        return record

    return run


@pytest.mark.parametrize(
    "stream",
    [
        {},
        {"read": "body", "sent": "body", "rate": 20},
        {"read": "pose", "noise": (2e-4, 0)},
        {"noise": (0.02, 0.05), "position_error": 0.08, "velocity_error": 0.2},
    ],
)
def test_a_sound_stream_has_no_finding(listen, tables, stream):
    assert examine(listen(**stream), tables.problem) == []


@pytest.mark.parametrize(
    ("stream", "kind", "mend"),
    [
        ({"rate": 10}, "rate", "send it at 14 Hz or more"),
        ({"late": 0.3}, "delay", "synchronise the clocks"),
        ({"read": "body"}, "twist_frame", "set its type to odometry_world"),
        ({"sent": "body"}, "twist_frame", "set its type to odometry"),
        ({"sent": "ft"}, "twist", "check its frame and units"),
        ({"noise": (0.02, 0)}, "noise", "set position_error to"),
        ({"noise": (0, 0.1), "velocity_error": 0.1}, "noise", "set velocity_error to 0.3"),
        (
            {"read": "pose", "noise": (0.002, 0), "position_error": 0.01},
            "noise",
            "set position_noise",
        ),
    ],
)
def test_each_flaw_is_one_finding_with_its_mend(listen, tables, stream, kind, mend):
    (finding,) = examine(listen(**stream), tables.problem)
    assert (finding.topic, finding.kind) == ("/own", kind)
    assert finding.mend.startswith(mend)


def test_own_states_must_come_within_the_reaction_time_less_the_lag(listen):
    x500 = Problem.load(share_directory() / "precompute" / "x500.yaml")
    (finding,) = examine(listen(rate=4, position_error=0.01), x500)
    assert "0.34 s, less the vehicle's lag, has room for 0.148 s" in finding.problem
    assert finding.mend.startswith("send it at 7 Hz")
    assert examine(replace(listen(rate=4, position_error=0.01), commanded=False), x500) == []


def test_the_error_that_is_advised_covers_three_deviations(listen, tables):
    (finding,) = examine(listen(noise=(0.02, 0)), tables.problem)
    assert 3 * 0.02 < float(finding.mend.split()[3]) < 5 * 0.02


def test_vehicles_are_too_close_inside_the_box_and_its_errors(listen, tables):
    assert not too_close(listen(), listen(at=0.6), tables.problem)
    finding = too_close(listen(position_error=0.1), listen(at=0.6), tables.problem)
    assert "0.60 m from /own" in finding.problem
    assert "over 0.70 m apart" in finding.mend


def test_vehicles_are_crowded_nearer_than_peers_may_hover(listen, tables):
    guard, spacing = SafetyFilter(tables), peer_spacing(tables.problem)
    finding = crowded(listen(), listen(at=0.9 * spacing), guard)
    assert float(finding.mend.split()[2]) == pytest.approx(spacing, rel=0.04)
    assert not crowded(listen(), listen(at=1.05 * spacing), guard)
    assert crowded(listen(position_error=0.1), listen(at=1.05 * spacing), guard)


def test_spacing_goes_by_the_other_vehicles_own_size_problem_and_errors(listen, tables):
    def other(at, **terms):
        record = replace(listen(at=at), commanded=False)
        record.vehicle.source = Source("other", **terms)
        return record

    own, guard, spacing = listen(), SafetyFilter(tables), peer_spacing(tables.problem)
    wide = other(1.05 * spacing, half_size=(3.0, 3.0, 1.0))
    for pair in ((own, wide), (wide, own)):
        assert "over 3.00 m apart" in too_close(*pair, tables.problem).mend
        assert float(crowded(*pair, guard).mend.split()[2]) == pytest.approx(spacing + 2.5, 0.04)
    assert not too_close(own, other(0.4, half_size=(0.3, 0.3, 0.3)), tables.problem)
    doubtful = other(0.6)
    doubtful.vehicle.note_stated_errors((0.1,) * 6)
    assert too_close(own, doubtful, tables.problem)
    sluggish = solved(LAGGING)
    terms = {"problem": sluggish.problem, "half_size": (0.5,) * 3}
    finding = crowded(own, other(1.05 * spacing, **terms), guard)
    assert float(finding.mend.split()[2]) == pytest.approx(peer_spacing(sluggish.problem), rel=0.04)


@pytest.mark.parametrize(
    ("fence", "words"),
    [
        (Fence(lower=(-99, -99, -9)), None),
        (Fence(lower=(50, -99, -9)), "outside the fence"),
        (Fence(keep_out=[((-99, -99, -9), (99, 99, 99))]), "inside a keep-out box"),
        (Fence(lower=(-99, -99, 50)), "would lift it unasked"),
        (Fence(lower=(-99, -99, 50), landing_speed=0.5), None),
    ],
)
def test_a_vehicle_that_the_fence_would_move_is_found(listen, fence, words):
    finding = misplaced(listen(), fence)
    assert words in finding.problem if words else finding is None
