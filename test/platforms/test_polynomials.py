"""Trajectories and the commander, against closed forms and against the firmware's own planner."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hj_safety import InputError
from hj_safety.platforms.commander import Commander
from hj_safety.platforms.polynomials import MAX_PIECES, Flight, Pieces
from hj_safety.supervisor.path import Target

STILL = (0.0, 0.0, 0.0)
ROW = ",".join(map(str, [2.0, *range(32)]))


@given(st.integers(0, 10**6), st.floats(0.1, 30))
def test_a_piece_to_rest_meets_both_of_its_ends(seed, duration):
    start, goal = np.split(np.random.default_rng(seed).normal(size=(4, 4)), [3])
    flight = Flight(Pieces.to_rest(start, goal[0], duration), 7.0)
    np.testing.assert_allclose(flight.at(7.0)[:3], start[:, :3], atol=1e-8)
    np.testing.assert_allclose(
        flight.at(7.0 + duration - 1e-9)[:3], [goal[0, :3], STILL, STILL], atol=1e-5
    )


@given(st.integers(0, 10**6), st.floats(0.3, 3), st.booleans())
def test_velocity_and_acceleration_are_the_slopes_of_the_position(seed, timescale, reverse):
    rng = np.random.default_rng(seed)
    flight = Flight(Pieces.of([[1.0, *rng.normal(size=32)]]), 0.0, timescale, reverse)
    before, at, after = (np.array(flight.at(timescale * 0.4 + h)[:3]) for h in (-1e-5, 0, 1e-5))
    np.testing.assert_allclose((after - before)[:2] / 2e-5, at[1:], atol=1e-4)


@pytest.mark.parametrize("seed", range(20))
def test_a_sequence_of_commands_is_planned_as_the_firmware_plans_it(seed):
    firmware = pytest.importorskip("cffirmware", reason="the firmware's bindings are not installed")
    rng, ours, theirs = np.random.default_rng(seed), Commander(), firmware.planner()
    firmware.plan_init(theirs)
    rows = np.column_stack((rng.uniform(0.4, 1, 3), rng.normal(0, 0.3, (3, 32))))
    ours.upload(0, Pieces.of(rows.tolist()))
    uploaded = firmware.piecewise_traj()
    uploaded.n_pieces, uploaded.pieces = 3, firmware.poly4d_malloc(3)
    for number, row in enumerate(rows.tolist()):
        (piece := firmware.piecewise_get(uploaded, number)).duration = row[0]
        for at, value in enumerate(row[1:]):
            firmware.poly4d_set(piece, at // 8, at % 8, value)

    def compare(first, last):
        for time in np.linspace(first, last, 9)[1:].tolist():
            goal, target = firmware.plan_current_goal(theirs, time), ours.flight.at(time)
            vectors = [(each.x, each.y, each.z) for each in (goal.pos, goal.vel, goal.acc)]
            np.testing.assert_allclose(target[:3], vectors, atol=0.01, rtol=1e-3)
            assert abs(np.exp(1j * target.yaw) - np.exp(1j * goal.yaw)) < 0.05
        return goal

    here = Target((1.0, 2.0, 0.0), STILL, STILL, 2.0, 0.0)
    ours.take_off(0.0, here, 1.0, 2.0)
    firmware.plan_takeoff(theirs, firmware.mkvec(*here.position), here.yaw, 1.0, 0.0, 2.0, 0.0)
    compare(0.0, 1.5)
    for now in (1.5, 3.0):  # Each cuts the one before short.
        goal, relative = rng.uniform(-1, 1, 4).tolist(), bool(rng.integers(2))
        ours.go_to(now, here, goal, 2.5, relative)
        firmware.plan_go_to(theirs, relative, False, firmware.mkvec(*goal[:3]), goal[3], 2.5, now)
        last = compare(now, now + 1.5)
    uploaded.t_begin, uploaded.timescale = 4.5, (timescale := rng.uniform(0.7, 1.5))
    reverse, relative = map(bool, rng.integers(2, size=2))
    ours.start_trajectory(4.5, here, 0, timescale, reverse, relative)
    firmware.plan_start_trajectory(theirs, uploaded, reverse, relative, last.pos)
    last = compare(4.5, 10.0)
    ours.land(10.0, here, 0.04, 2.0)
    firmware.plan_land(theirs, last.pos, last.yaw, 0.04, 0.0, 2.0, 10.0)
    compare(10.0, 11.9)


@pytest.mark.parametrize(
    "content",
    [
        f"duration,x^0\n{ROW},\n".encode(),
        f"\ufeffduration\r\n\r\n{ROW}\r\n".encode(),
        f"# a plan\n{ROW.replace(',', ', ')}".encode(),
        f"Duration\n{ROW}\n".encode("utf-16"),
        f"Duration;x^0\n{ROW.replace(',', ';').replace('.', ',')};\n;;\n".encode(),
        ROW.replace(",", "\t").encode(),
        ",".join(f'"{each}"' for each in (*ROW.split(","), "")).encode(),
        ROW.replace(",", ",\t").encode(),
    ],
)
def test_a_file_is_read_as_editors_and_generators_write_it(tmp_path, content):
    (path := tmp_path / "plan.csv").write_bytes(content)
    pieces = Pieces.read(path)
    assert (pieces.durations.tolist(), pieces.coefficients.ravel().tolist()) == ([2], [*range(32)])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "it has 0 pieces"),
        (b"1,2,3", "piece 1 has 3 numbers"),
        (f"t\n{ROW}\n{ROW.replace(',', ';')}".encode(), "line 3 is not numbers"),
        (f"-{ROW}".encode(), "negative duration"),
        (f"nan{ROW[3:]}\n{ROW}".encode(), "unusable number"),
        (f"t\n#DIV/0!{ROW[3:]}\n{ROW}".encode(), "line 2 is not numbers"),
        (f"{ROW[3:]}\n{ROW}".encode(), "line 1 is not numbers"),
        (b"\x89HDF\xff", "not text"),
        pytest.param(f"{ROW}\n".encode() * (MAX_PIECES + 1), "2001 pieces", id="too long"),
    ],
)
def test_a_wrong_file_is_refused_with_its_name(tmp_path, content, words):
    (path := tmp_path / "plan.csv").write_bytes(content)
    with pytest.raises(InputError, match=f"plan.csv: .*{words}"):
        Pieces.read(path)
