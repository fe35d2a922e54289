from pathlib import Path

import h5py
import numpy as np
import pytest
from games import TIMES, double_integrator, line, one_sided_value

from hj_safety import InputError
from hj_safety.reachability import Grid, Solution, Subsystem, reconstruct, solve, storage

GAME = double_integrator(nodes=5)


@pytest.fixture
def path(tmp_path):
    solve(GAME, [0, 0.5, 1]).save(tmp_path / "axis.h5")
    return tmp_path / "axis.h5"


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_solution_survives_a_round_trip(tmp_path, dtype):
    game = Subsystem(
        Grid([-0.1, 0], [0.7, np.pi], [5, 6], periodic=[1]),
        dynamics=lambda x, u, d: [u[0], 1],
        target=lambda x: x[0] + np.sin(2 * x[1]),
        control=[(-1, 2)],
        goal="reach",
    )
    saved = solve(game, TIMES, tube=True, dtype=dtype)
    saved.save(tmp_path / "new folder/game.h5")
    loaded = Solution.load(tmp_path / "new folder/game.h5", game)
    assert repr(loaded) == repr(saved)
    assert loaded.values.dtype == dtype
    assert np.array_equal(loaded.values, saved.values)
    assert np.array_equal(loaded.times, saved.times)
    assert loaded.controls([0.2, 1])[0] == [-1]


def test_values_need_no_subsystem_but_controls_do(path):
    value = reconstruct([Solution.load(path)] * 2)
    assert value.value([0, 0, 8, 6]) == pytest.approx(7)
    with pytest.raises(InputError, match=r"Solution.load\(path, subsystem\)"):
        value.controls([0, 0, 8, 6])


def test_a_constraint_is_not_forgotten_by_saving(tmp_path):
    solve(line(lambda x: x[0], constraint=lambda x: x[0] - 3), TIMES).save(tmp_path / "a.h5")
    with pytest.raises(InputError, match="constraint"):
        reconstruct([Solution.load(tmp_path / "a.h5")] * 2)


def test_another_subsystem_is_refused(path):
    with pytest.raises(InputError, match="another grid"):
        Solution.load(path, double_integrator(nodes=7))


def test_damage_anywhere_is_refused_or_harmless(path):
    whole, expected, refused = path.read_bytes(), Solution.load(path), 0
    for offset in range(0, len(whole), 13):
        path.write_bytes(whole[:offset] + bytes([whole[offset] ^ 0x55]) + whole[offset + 1 :])
        try:
            loaded = Solution.load(path)
        except InputError as error:
            refused += "axis.h5" in str(error)
        else:
            assert repr(loaded) == repr(expected)
            assert np.array_equal(loaded.values, expected.values)
    assert refused > 100


def test_truncated_foreign_newer_and_missing_files_are_named(path, tables_file):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = storage.FORMAT_VERSION + 1
    (short := path.with_name("short.h5")).write_bytes(path.read_bytes()[:-100])
    for wrong, cause in (
        (path, "upgrade"),
        (short, "truncated"),
        (tables_file, "not a solution"),
        (__file__, "not an HDF5"),
        (path.with_name("absent.h5"), "No such file"),
    ):
        with pytest.raises(InputError, match=cause):
            Solution.load(wrong)


def test_an_interrupted_save_leaves_the_old_file(path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    before = path.read_bytes()
    monkeypatch.setattr(storage, "_checksum", interrupt)
    with pytest.raises(KeyboardInterrupt):
        solve(GAME, 2).save(path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_a_file_of_format_1_opens_whole_and_can_be_continued():
    game = double_integrator(lambda x: x[0] - 1, nodes=5)
    loaded = Solution.load(Path(__file__).with_name("format_1.hdf5"), game)
    assert (loaded.tube, loaded.steps, loaded.goal, loaded.constrained) == (
        False,
        4,
        "avoid",
        False,
    )
    assert (loaded.forward, loaded.time_varying, loaded.converged) == (False, False, False)
    longer = solve(game, 2, start=loaded)
    assert longer.times.tolist() == [0, 0.5, 1, 2]
    expected = one_sided_value(1, 1, *game.grid.mesh, longer.times[:, None, None])
    np.testing.assert_allclose(longer.values, expected, atol=1e-12)


def test_a_file_of_format_2_opens_whole():
    loaded = Solution.load(Path(__file__).with_name("format_2.hdf5"), GAME)
    fresh = solve(GAME, 1, forward=True)
    assert loaded.forward and repr(loaded) == repr(fresh)
    np.testing.assert_allclose(loaded.values, fresh.values, atol=1e-6)


@pytest.mark.parametrize(
    ("changes", "options", "version"),
    [
        ({}, {}, 1),
        ({}, {"forward": True}, 2),
        ({}, {"tube": True, "tolerance": 100}, 2),
        ({"target": lambda x, t: x[0] - t}, {}, 2),
    ],
)
def test_only_what_format_1_cannot_say_is_saved_as_format_2(changes, options, version, path):
    game = double_integrator(nodes=5, **changes)
    saved = solve(game, 1, **options)
    saved.save(path)
    assert repr(Solution.load(path, game)) == repr(saved)
    with h5py.File(path) as file:
        assert file.attrs["format_version"] == version


def test_a_subsystem_that_depends_on_time_is_refused_for_a_solution_that_does_not(path):
    with pytest.raises(InputError, match="use of t"):
        Solution.load(path, double_integrator(lambda x, t: x[0] - t, nodes=5))
