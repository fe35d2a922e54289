import subprocess
import sys

import pytest
from problems import EXAMPLE, solved

from hj_safety import Tables
from hj_safety.cli import main
from hj_safety.locations import share_directory

FLYING = ("crazyflie", "crazyflie_outdoors", "hummingbird", "x500")
SHIPPED = share_directory() / "precompute"


@pytest.mark.parametrize("name", ["paper_4d", "paper_6d", *FLYING])
def test_each_shipped_problem_solves_into_a_small_accurate_file(name, tmp_path, capsys):
    output = tmp_path / "tables.h5"
    assert main(["precompute", str(SHIPPED / f"{name}.yaml"), "-o", str(output)]) == 0
    assert "100%" in capsys.readouterr().err
    assert output.stat().st_size < 5e6
    tables = Tables.load(output)
    assert tables.error_bound < (0.05 if name == "hummingbird" else 0.01)
    assert tables.endless == (name in FLYING)


def test_inspect_says_what_is_promised_and_why_not_for_ever(tmp_path, capsys):
    faster = EXAMPLE | {"other": {"max_acceleration": 2, "max_speed": [3, 6, 3]}}
    solved(faster).save(tmp_path / "tables.h5")
    assert main(["inspect", str(tmp_path / "tables.h5")]) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert "half-sizes (0.5, 0.5, 1) m" in text
    assert "Finite" in text and "In y, the other vehicle flies faster." in text
    assert "from an intruder. A head-on with both at 3 m/s is first dodged at" in text
    assert "peers may hover" in text


def test_inspect_takes_a_problem_file_and_gives_the_spacing_of_a_formation(capsys):
    assert main(["inspect", str(SHIPPED / "crazyflie.yaml")]) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert "hj_safety problem" in text and "formation from 0.67 m at 0.5 m/s" in text


def test_inspect_allows_for_the_greatest_errors_in_a_parameter_file(tmp_path, capsys):
    path = tmp_path / "lab.yaml"
    path.write_text(
        "/**: {ros__parameters: {position_error: 0.01, velocity_error: 0.04}}\n"
        "/cf2: {safety_filter: {ros__parameters: {position_error: 0}}}\n"
    )
    assert main(["inspect", str(SHIPPED / "crazyflie.yaml"), "--params-file", str(path)]) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert "errors of 0.01 m and 0.04 m/s" in text and "1.11 m at 1 m/s" in text


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (None, "cannot be read"),
        ("", "is not the YAML of a parameter file"),
        ("position_error: 0.1", "is not the YAML of a parameter file"),
        ("/**:\n  ros__parameters:\n    velocity_error: -1", "line 3: velocity_error is -1;"),
        ("/**: {ros__parameters: {position_error: [1]}}", "position_error is [1];"),
        ("/**: {ros__parameters: {position_error: .nan}}", "position_error is nan;"),
    ],
)
def test_inspect_refuses_a_parameter_file_that_it_cannot_read(tmp_path, capsys, content, words):
    path = tmp_path / "lab.yaml"
    if content is not None:
        path.write_text(content)
    assert main(["inspect", str(SHIPPED / "crazyflie.yaml"), "--params-file", str(path)]) == 2
    assert words in capsys.readouterr().err


def test_a_refused_problem_leaves_the_old_tables(tmp_path, capsys):
    problem, output = tmp_path / "huge.yaml", tmp_path / "old.h5"
    problem.write_text((SHIPPED / "x500.yaml").read_text() + "grid: {velocity_points: 1e9}\n")
    output.write_bytes(b"old")
    assert main(["precompute", str(problem), "-o", str(output)]) == 2
    assert "huge.yaml: a grid of 1000000000 velocities" in capsys.readouterr().err
    assert output.read_bytes() == b"old"
    assert main(["precompute", str(problem), "-o", str(problem)]) == 2
    assert "is the problem file itself" in capsys.readouterr().err


@pytest.mark.parametrize(
    "words", [["inspect", "missing.h5"], ["inspect", "."], ["precompute", "no"]]
)
def test_bad_input_is_one_line_and_exit_code_2(words, tmp_path):
    command = [sys.executable, "-m", "hj_safety", *words]
    result = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr.startswith(f"hj-safety: {words[1]}: cannot be read")
    assert result.stderr.count("\n") == 1
