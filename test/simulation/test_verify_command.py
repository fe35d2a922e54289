import json
import shlex

import problems
import pytest

from hj_safety import Problem
from hj_safety.cli import main


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_clean_run_prints_its_figures_saves_a_plot_and_exits_0(tables_file, tmp_path, capsys):
    assert main(["verify", str(tables_file), "--trials", "12", "--smooth"]) == 0
    text = capsys.readouterr().out
    for word in ("pursuit", "random", "crossing", "ramming", "clearance", "No collision"):
        assert word in text
    assert (tmp_path / "out" / "verify.png").read_bytes().startswith(b"\x89PNG")


def test_a_collision_exits_1_and_the_printed_command_repeats_it(tables_file, capsys):
    words = ["verify", str(tables_file), "-n", "10", "--break", "other-limits=2", "--seed", "50"]
    assert main([*words, "--scenario", "pursuit", "--scenario", "ramming"]) == 1
    lines = capsys.readouterr().out.splitlines()
    rerun = next(line for line in lines if line.startswith("Fly it alone"))
    assert main([*shlex.split(rerun.partition("hj-safety ")[2]), "--json"]) == 1
    again = json.loads(capsys.readouterr().out)
    assert (again["trials"], again["collisions"]) == (1, 1)
    assert f"{again['min_clearance']:.3f} m" in next(row for row in lines if row.startswith("all"))


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (["--trials", "0"], "--trials is 0"),
        (["--trials", "99999999999"], "10,000,000"),
        (["--seed", "-1"], "--seed is -1"),
        (["--jobs", "0"], "--jobs is 0"),
        (["--break", "luck"], "other-limits"),
        (["--break", "reaction-time=nan"], "from 1 to 100"),
        (["--break", "reaction-time=0,5"], "from 1 to 100"),
        (["--break", "max-jerk"], "declares own.max_jerk"),
        (["--break", "lag=2"], "declares own.lag"),
        (["--break", "shared-jerk"], "declares own.max_jerk but not own.shared_jerk"),
        (["--vehicle", "crazyflie", "--break", "decoupled-tilt"], "needs the point mass"),
        (["--wind", "3"], "needs an airframe"),
        (["--vehicle", "crazyflie", "--wind", "nan"], "--wind is nan"),
        (["--vehicle", "crazyflie", "--break", "state-error"], "needs the point mass"),
        (["-o", "plot.h5"], ".png"),
        (["other.yaml"], "give one, or up to 8 with --fleet"),
        (["--scenario", "faults"], "needs --fleet"),
    ],
)
def test_a_bad_option_gets_one_line_and_writes_nothing(tables_file, tmp_path, capsys, words, named):
    assert main(["verify", str(tables_file), *words]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert named in line
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("change", "words", "named"),
    [({"reaction_time": 0}, [], "one control period"), ({}, ["--scenario", "overhead"], "planar")],
)
def test_a_problem_that_cannot_be_flown_so_is_refused(capsys, change, words, named):
    Problem.from_mapping(problems.PLANAR | change).save("planar.yaml")
    assert main(["verify", "planar.yaml", *words]) == 2
    assert named in capsys.readouterr().err
