"""`hj-safety rehearse`, on plans whose closest approach is known."""

import json

import pytest

from hj_safety.cli import main

SMOOTH = (0, 0, 0, 0, 35, -84, 70, -20)  # From 0 to 1 in a unit of time, half-way at its middle.


def plan(path, seconds, x, y=0.0):
    """Write a straight flight from the origin."""
    axes = [
        [way * each / seconds**power for power, each in enumerate(SMOOTH)] for way in (x, y, 0, 0)
    ]
    path.write_text("duration\n" + ",".join(map(str, [seconds, *(c for a in axes for c in a)])))
    return str(path)


def starts(*places):
    return [word for place in places for word in ("--start", *map(str, place))]


def test_a_formation_flies_untouched(tmp_path, capsys):
    assert main(["rehearse", plan(tmp_path / "a.csv", 4, 2), *starts((0, 0, 1), (-0.5, 0, 1))]) == 0
    words = capsys.readouterr().out
    assert "The plans fly untouched" in words
    assert "vehicle 1 and vehicle 2, at " in words
    assert "with 0.180 m to spare outside 0.32 x 0.32 x 0.54 m" in words


def test_a_pair_that_is_too_close_is_named_with_when_and_by_how_much(tmp_path, capsys):
    plans = plan(tmp_path / "<b>.csv", 6, 2), plan(tmp_path / "west.csv", 6, -2)
    page = tmp_path / "report.html"
    words = [*plans, *starts((-1, 0, 1), (1, 0.1, 1)), "--json", "--report", str(page)]
    assert main(["rehearse", *words]) == 1
    verdict = json.loads(capsys.readouterr().out)
    (pair,) = verdict["pairs"]
    assert pair["vehicles"] == ["<b>", "west"]
    assert pair["spare"] == pytest.approx(0.1 - 0.32)
    assert pair["time"] == pytest.approx(3.0, abs=0.08)
    assert all(each["arrives"] and each["moved"] > 0.1 for each in verdict["vehicles"])
    text = page.read_text()
    assert "this is a rehearsal" in text
    assert "As planned, " in text
    assert "&lt;b&gt;" in text
    assert "0.100 m" in text


def test_a_stop_too_late_for_a_wall_is_told_from_a_pair_that_is_too_close(tmp_path, capsys):
    fence = ["--fence", "-3", "-3", "0", "1", "3", "2"]
    assert main(["rehearse", plan(tmp_path / "a.csv", 4, 2), *starts((0, 0, 1)), *fence]) == 1
    assert "first for fence.upper.x" in (words := capsys.readouterr().out)
    assert "DOES NOT ARRIVE" in words


def test_the_starts_may_come_from_crazyswarm2s_list(tmp_path, capsys):
    robot = "{{enabled: {}, type: cf21, initial_position: [0, {}, 0]}}".format
    (listed := tmp_path / "crazyflies.yaml").write_text(
        f"robots:\n  cf5: {robot(True, 0.4)}\n  cf231: {robot(True, 0)}\n  cf1: {robot(False, 0)}"
    )
    assert main(["rehearse", plan(tmp_path / "a.csv", 4, 2), "--crazyflies", str(listed)]) == 0
    assert "cf231 and cf5" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "refusal"),
    [
        (["missing.csv", *starts((0, 0, 1), (1, 0, 1), (2, 0, 1))], "2 plans for 3 vehicles"),
        (["missing.csv"], "missing.csv: No such file"),
        (["--timescale", "0"], "--timescale is 0"),
        (["--timescale", "1000"], "the limit is 600 s"),
        (starts((0, "nan", 1)), "must be finite"),
        (["--report", "page.txt"], "must end in .html"),
    ],
)
def test_bad_input_is_refused_in_one_line(tmp_path, capsys, words, refusal):
    assert main(["rehearse", plan(tmp_path / "a.csv", 4, 2), *words]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert refusal in line
