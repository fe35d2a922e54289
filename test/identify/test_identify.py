import math

import numpy as np
import problems
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lsim

from hj_safety import Problem, Tables
from hj_safety.cli import main
from hj_safety.identify.reaction import reaction_time
from hj_safety.identify.response import Response, fit_response
from hj_safety.locations import share_directory
from hj_safety.recordings.writer import writing_bag
from hj_safety.simulation.airframes import Airframe
from hj_safety.simulation.campaign import run_trials
from hj_safety.simulation.plan import Plan
from hj_safety.simulation.step_response import record_steps
from hj_safety.simulation.vehicles import PointMass

TIMES = np.arange(600) * 0.01
STEPS = np.repeat([0, 1, 0, -1, -1, 0, 1, 0, 0, 0], 60) * 4.0
BASE = Problem.from_mapping(problems.CUBE)
HEADER = "t,x,y,z,cmd_ax,cmd_ay,cmd_az"


def positions(commands, gain=1.0, delay=0.05, lag=0.1, drag=0.0):
    """The response of gain / ((lag s + 1)(s + drag) s), by SciPy."""
    system = ([gain], np.polymul([lag, 1], [1, drag, 0]))
    shifted = np.concatenate((np.zeros(round(delay / 0.01)), commands))[: len(commands)]
    return lsim(system, shifted, TIMES, interp=False)[1]


def table(x=None, commands=STEPS):
    zeros = np.zeros(TIMES.size)
    x = positions(commands) if x is None else x
    return np.column_stack((TIMES + 100, x, zeros, zeros + 1, commands, zeros, zeros))


@pytest.fixture
def identify(tmp_path, capsys):
    """Run the command on rows or a file. Return the problem (None if refused) and what it said."""
    base, output = tmp_path / "base.yaml", tmp_path / "mine.yaml"
    BASE.save(base)

    def run(recording, *words):
        if isinstance(recording, np.ndarray):
            np.savetxt(tmp_path / "steps.csv", recording, delimiter=",", header=HEADER, comments="")
            recording = tmp_path / "steps.csv"
        code = main(["identify", str(recording), "--base", str(base), "-o", str(output), *words])
        printed = capsys.readouterr()
        if code == 0:
            return Problem.load(output), printed.out
        assert (code, len(printed.err.splitlines()), output.exists()) == (2, 1, False)
        return None, printed.err

    return run


@settings(max_examples=15)
@given(st.floats(0.6, 1.1), st.integers(0, 25), st.floats(0.03, 0.3), st.floats(0, 0.8))
def test_the_fit_recovers_a_linear_vehicle_from_noisy_positions(gain, delay, lag, drag):
    noise = np.random.default_rng(0).normal(0, 0.001, TIMES.size)
    fit = fit_response(TIMES, positions(STEPS, gain, delay / 100, lag, drag) + noise, TIMES, STEPS)
    assert fit.gain == pytest.approx(gain, abs=0.02)
    assert fit.delay + fit.lag == pytest.approx(delay / 100 + lag, abs=0.01)
    assert fit.drag == pytest.approx(drag, abs=0.03)


def test_small_steps_do_not_hide_that_large_ones_saturate():
    commands = np.repeat([0, 2, -2, -2, 2, 8, -8, 0, 2, -2], 60).astype(float)
    fit = fit_response(TIMES, positions(np.clip(commands, -5, 4)), TIMES, commands)
    assert fit.usable_acceleration == pytest.approx(4, abs=0.05)


def test_a_gap_in_the_positions_is_left_out_of_the_fit():
    kept = (TIMES < 1.7) | (TIMES > 2.3)
    fit = fit_response(TIMES[kept], positions(STEPS)[kept], TIMES, STEPS)
    assert (fit.gain, fit.delay + fit.lag) == pytest.approx((1, 0.15), abs=0.005)


def test_an_ideal_vehicle_needs_just_its_delay_and_lag():
    response = Response(4, 1, delay=0.07, lag=0.1, drag=0, bias=0, explained=1, both_ways=True)
    assert reaction_time(response, BASE, 0, wind=5) == pytest.approx(0.17, abs=0.002)


def test_a_weak_vehicle_needs_the_reaction_time_of_the_closed_form():
    # From -5 m/s it matches the other's 3 m/s after T. There 3.6 T²/2 = 4 ((T - 2r)²/2 - r²).
    response = Response(4, 0.9, delay=0, lag=0, drag=0, bias=0, explained=1, both_ways=True)
    expected = 8 / 3.6 * (1 - math.sqrt((1 + 0.9) / 2))
    assert reaction_time(response, BASE, 0, wind=0) == pytest.approx(expected, abs=0.003)


def test_a_headwind_lengthens_the_reaction_time_until_none_is_enough():
    response = Response(4, 1, delay=0.02, lag=0.1, drag=0.4, bias=0, explained=1, both_ways=True)
    calm, breeze, gale = (reaction_time(response, BASE, 0, wind) for wind in (0, 3, 8))
    assert calm + 0.1 < breeze
    assert gale is None


def test_the_written_problem_has_the_measured_numbers_and_the_rest_of_the_base(identify, tmp_path):
    record_steps(PointMass(np.zeros(6), delay=0.06, lag=0.125), (2, 2.5, 1.5), tmp_path / "a.csv")
    problem, _ = identify(tmp_path / "a.csv")
    assert problem.own.max_acceleration == (2, 2.5, 1.5)
    assert problem.reaction_time == 0.2  # 0.195 with the period, rounded up
    assert (problem.other, problem.own.max_speed) == (BASE.other, BASE.own.max_speed)
    assert problem.horizon > (5 + 3) / 2


def test_what_was_not_stepped_is_said(identify):
    problem, said = identify(table(commands=np.repeat([0.0, 3.0], 300)), "--end", "4.5")
    assert problem.own.max_acceleration == (3, 3, 3)
    for words in ("x was stepped one way only", "y was not stepped", "z was NOT MEASURED"):
        assert words in said


def test_a_bag_gives_what_its_table_gives(identify, tmp_path):
    with writing_bag(tmp_path / "steps.mcap") as bag:
        for row in table():
            bag.odometry("/odom", row[0], [*row[1:4], 0, 0, 0])
            bag.acceleration("/cmd_accel", row[0], row[4:])
    assert identify(tmp_path / "steps.mcap", "--command", "/cmd_accel")[0] == identify(table())[0]


@pytest.mark.parametrize(
    ("rows", "words", "named"),
    [
        (table(commands=0 * STEPS), [], "holds no step"),
        (table(x=-positions(STEPS)), [], "does not follow its command"),
        (table(x=0 * TIMES), [], "does not follow its command"),
        (table(x=3.28 * positions(STEPS)), [], "in m and m/s^2"),
        (table(positions(STEPS), STEPS + 9.81), [], "without gravity"),
        (table(positions(STEPS), np.where(TIMES == 2, np.nan, STEPS)), [], "t = 102.000"),
        (table()[::40], [], "10 a second"),
        (table(), ["--start", "5.8"], "--start and --end"),
        (table(), ["--start", "60"], "--start and --end"),
        (table(), ["--command", "a,b,c"], "steps.csv"),
        (table(), ["--wind", "-1"], "--wind is -1"),
        (table(x=positions(STEPS, drag=0.5)), ["--wind", "9"], "lower other.max_speed"),
    ],
)
def test_a_recording_that_cannot_give_the_numbers_is_refused(identify, rows, words, named):
    problem, said = identify(rows, *words)
    assert problem is None
    assert named in said


def test_the_base_problem_is_never_overwritten(identify, tmp_path):
    assert "is an input" in identify(table(), "-o", str(tmp_path / "base.yaml"))[1]
    assert Problem.load(tmp_path / "base.yaml") == BASE


def test_a_crazyflie_that_is_caught_on_guessed_numbers_escapes_on_measured_ones(identify, tmp_path):
    pytest.importorskip("rotorpy")
    shipped = Problem.load(share_directory() / "precompute" / "crazyflie.yaml")
    guessed = Problem.from_mapping(shipped.to_mapping() | {"reaction_time": 0.1})
    guessed.save(tmp_path / "base.yaml")
    vehicle = Airframe("crazyflie", np.zeros(6), delay=0.02)
    record_steps(vehicle, shipped.own.max_acceleration, tmp_path / "a.csv")
    measured, _ = identify(tmp_path / "a.csv", "--period", "0.02")
    assert measured.reaction_time <= shipped.reaction_time

    def is_caught(problem):
        return run_trials(Tables.solve(problem), Plan(("pursuit",), "crazyflie"), range(4, 5))[
            0
        ].collided

    assert is_caught(guessed)
    assert not is_caught(measured)
