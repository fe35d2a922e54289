"""`hj-safety plot`."""

import numpy as np
import pytest
from games import TIMES, double_integrator, line
from matplotlib.image import imread
from problems import NO_SPEED_LIMITS, solved

from hj_safety import SafetyFilter
from hj_safety.cli import main
from hj_safety.plots.solution_slices import slice_solution
from hj_safety.plots.table_slices import slice_tables
from hj_safety.reachability import full_system, solve


def test_tables_are_drawn_with_an_unsafe_region(tables_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["plot", str(tables_file)]) == 0
    red, _, blue, _ = np.moveaxis(imread("example.png")[:, :900], -1, 0)
    assert (red > blue + 0.2).sum() > 500


def test_each_panel_is_labelled_with_its_velocities(tables_file, tmp_path):
    words = "--plane xz --own-velocity 2 0 -1 --other-velocity -1.5 0 --other-velocity 0 9"
    assert main(["plot", str(tables_file), *words.split(), "-o", str(tmp_path / "a.svg")]) == 0
    drawing = (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert "own (2, 0, -1), other (-1.5, 0, 0) m/s" in drawing
    assert "own z - other z (m)" in drawing
    assert drawing.count("faster than the tables") == 1


def test_a_slice_frames_the_unsafe_set_and_shows_the_filters_values():
    guard = SafetyFilter(solved(NO_SPEED_LIMITS))
    (panel,) = slice_tables(guard, "", "xy", [(np.array([5, 0, 0]), np.zeros(3))]).slices
    certified, paper, _ = panel.layers.values()
    unsafe_x = panel.x[(certified <= 0).any(axis=1)]
    assert panel.x[0] < unsafe_x[0] < -5
    evaluation = guard.evaluate([panel.x[30], panel.y[90], 0, 5, 0, 0], np.zeros(6))
    assert (certified[30, 90], paper[30, 90]) == (evaluation.value, evaluation.paper_value)


def test_a_solution_is_sliced_along_the_chosen_dimensions():
    solution = solve(full_system([double_integrator(nodes=5), line(lambda x: x[0])]), [0, 0.1])
    (panel,) = slice_solution(solution, "", (2, 0), [[3.0]], 0.0).slices
    assert panel.title == "x[1] = 3"
    np.testing.assert_allclose(*panel.layers.values(), solution.values[0, :, 3].T, atol=1e-12)


@pytest.mark.parametrize("game", [line(lambda x: x[0]), double_integrator(lambda x: 1.0, nodes=5)])
def test_saved_solutions_are_drawn_whatever_their_name(game, tmp_path):
    solve(game, TIMES).save(tmp_path / "$^$.h5")
    assert main(["plot", str(tmp_path / "$^$.h5"), "-o", str(tmp_path / "a.png")]) == 0
    assert imread(tmp_path / "a.png").std() > 0.1


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--own-velocity 1", "VX VY"),
        ("--own-velocity nan 0", "VX VY"),
        ("--own-velocity 1 0 " * 2 + "--other-velocity 1 0 " * 3, "as many"),
        ("--own-velocity 1 0 " * 25, "limit is 24"),
        ("--at 1", "--at"),
        ("-o picture.txt", ".png"),
    ],
)
def test_wrong_options_get_one_line(words, cause, tables_file, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["plot", str(tables_file), *words.split()]) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert cause in message
    assert not list(tmp_path.iterdir())
