"""The real filter in fleet trials, and `hj-safety verify --fleet`."""

import json
import shlex

import numpy as np
import problems
import pytest

from hj_safety.cli import main
from hj_safety.plots.fleet import sampled_clearances
from hj_safety.simulation.fleet.plan import IN_THE_AIR, SCENARIOS, Breach, Plan
from hj_safety.simulation.fleet.report import Summary
from hj_safety.simulation.fleet.trial import Trials

RESPONSE = {"lag": 0.08, "drag": 0.2, "disturbance": 0.3, "max_jerk": 40}
REAL = problems.EXAMPLE | {"own": problems.EXAMPLE["own"] | RESPONSE, "own_age": 0.02}


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("problem", "plan", "count"),
    [
        (REAL, Plan(IN_THE_AIR), 60),
        (REAL, Plan(IN_THE_AIR, smooth=True), 12),
        (REAL, Plan(("ramming",), vehicles=64), 1),
        (problems.EXAMPLE, Plan(IN_THE_AIR), 30),
        (problems.OBLONG_PLANAR, Plan(IN_THE_AIR), 18),
    ],
    ids=["real", "smooth", "64", "ideal", "planar"],
)
def test_peers_hit_nothing_stay_certified_and_demote_nobody(problem, plan, count):
    outcomes = list(map(Trials(problems.solved(problem), plan), range(count)))
    assert [outcome for outcome in outcomes if outcome.failed] == []
    assert Summary.of(outcomes).intervention_share > 0.2


@pytest.mark.parametrize(
    "breach",
    [
        {"own_acceleration": 4},
        {"reaction_time": 6},
        {"state_error": 30},
        {"lag": 10},
        {"disturbance": 12},
        {"max_jerk": 20},
        {"start": 10},
        {"peers": 2},
    ],
    ids=lambda breach: next(iter(breach)),
)
def test_a_broken_assumption_finds_a_collision(breach):
    trials = Trials(problems.solved(REAL), Plan(IN_THE_AIR, Breach(**breach)))
    assert any(trials(seed).clearance < 0 for seed in range(60))


def test_a_trial_depends_on_its_seed_alone():
    forwards, backwards = (Trials(problems.solved(REAL), Plan()) for _ in range(2))
    assert list(map(forwards, range(16))) == list(map(backwards, range(15, -1, -1)))[::-1]


def test_the_clearances_are_those_of_the_states_flown():
    trials = Trials(problems.solved(REAL), Plan(("walls", "takeoff", "pursuit")))
    for flight in map(trials.fly, range(24)):
        for kind, sampled in sampled_clearances(flight).items():
            reported = getattr(flight.outcome, f"{kind}_clearance")
            assert sampled.min() - 0.03 <= reported <= sampled[1:].min() + 1e-12
        assert np.all(flight.states[0, : flight.outcome.vehicles, 3:] == 0)


def test_a_clean_run_prints_its_figures_saves_a_plot_and_exits_0(tables_file, tmp_path, capsys):
    assert main(["verify", str(tables_file), "--fleet", "--trials", "12"]) == 0
    text = capsys.readouterr().out
    for word in (*SCENARIOS, "uncertified", "No collision"):
        assert word in text
    assert (tmp_path / "out" / "verify.png").read_bytes().startswith(b"\x89PNG")


def test_a_broken_promise_alone_exits_1(tables_file, capsys):
    words = ["--fleet", "--scenario", "pursuit", "--unfiltered", "--seed", "1", "-n", "1", "--json"]
    assert main(["verify", str(tables_file), *words]) == 1
    report = json.loads(capsys.readouterr().out)
    assert (report["collisions"], report["broken_promise_seeds"]) == (0, [1])
    assert report["min_peer_clearance"] is None


def test_a_planar_problem_flies_no_whole_flight(tmp_path, capsys):
    problems.solved(problems.OBLONG_PLANAR).save(tmp_path / "planar.h5")
    words = ["verify", "planar.h5", "--fleet", "-n", "8", "--json"]
    assert main(words) == 0
    assert tuple(json.loads(capsys.readouterr().out)["scenarios"]) == IN_THE_AIR
    assert main([*words, "--scenario", "takeoff"]) == 2
    assert "planar" in capsys.readouterr().err


def test_several_files_make_a_mixed_fleet_and_the_printed_command_has_them_all(tables_file, capsys):
    problems.solved(problems.SMALL).save("small.h5")
    problems.solved(problems.OBLONG_PLANAR).save("planar.h5")
    words = ["verify", str(tables_file), "small.h5", "--fleet", "-n", "4", "--scenario", "faults"]
    assert main([*words, "--scenario", "swap"]) == 0
    text = capsys.readouterr().out
    assert "all were certified again within" in text and f"{tables_file} small.h5 --fleet" in text
    assert main(["verify", "small.h5", "planar.h5", "--fleet"]) == 2
    assert "planar.h5: is planar" in capsys.readouterr().err


def test_a_collision_exits_1_and_the_printed_command_repeats_it(tables_file, capsys):
    words = ["verify", str(tables_file), "--fleet", "-n", "4", "--seed", "50", "--unfiltered"]
    assert main([*words, "--scenario", "ramming", "--fleet-size", "5"]) == 1
    lines = capsys.readouterr().out.splitlines()
    rerun = next(line for line in lines if line.startswith("Fly it alone"))
    assert main([*shlex.split(rerun.partition("hj-safety ")[2]), "--json"]) == 1
    again = json.loads(capsys.readouterr().out)
    assert (again["trials"], again["peer_collisions"], again["largest_fleet"]) == (1, 1, 5)
    total = next(row for row in lines if row.startswith("all"))
    assert f"{again['min_peer_clearance']:.3f} m" in total


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (["--fleet", "--fleet-size", "65"], "from 2 to 64"),
        (["--fleet-size", "4"], "needs --fleet"),
        (["--scenario", "frozen"], "needs --fleet"),
        (["--fleet", "--scenario", "crossing"], "does not go with --fleet"),
        (["--fleet", "--vehicle", "crazyflie"], "--vehicle"),
        (["--fleet", "--break", "other-limits"], "peers"),
        (["--fleet", "--break", "disturbance"], "declares own.disturbance"),
        (["--fleet", "--break", "own-age"], "declares own_age"),
    ],
)
def test_a_bad_option_gets_one_line_and_writes_nothing(tables_file, tmp_path, capsys, words, named):
    assert main(["verify", str(tables_file), *words]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert named in line
    assert not list(tmp_path.iterdir())
