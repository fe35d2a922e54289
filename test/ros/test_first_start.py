"""A fleet's first start, which solves and compiles in another process."""

import shutil

import pytest

from hj_safety.errors import InputError
from hj_safety.locations import share_directory
from hj_safety.platforms.swarm import compile_swarm
from hj_safety.ros.first_start import SOLVING, prepare_apart
from hj_safety.tables import Tables, load_tables


def test_the_problem_is_solved_in_another_process_and_only_once(tmp_path, monkeypatch):
    compile_swarm()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    monkeypatch.delattr(Tables, "solve")
    shutil.copy(share_directory() / "precompute" / "crazyflie.yaml", "-problem.yaml")
    said = []
    for _ in range(2):
        prepare_apart("-problem.yaml", said.append)
        assert load_tables("-problem.yaml").problem.axes == 3
    assert said == [SOLVING]


def test_a_missing_problem_is_refused_before_anything_is_compiled(tmp_path):
    with pytest.raises(InputError, match=r"missing\.yaml"):
        prepare_apart(str(tmp_path / "missing.yaml"), pytest.fail)
