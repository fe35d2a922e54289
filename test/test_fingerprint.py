"""Which sources count towards a function's key."""

import ast
import runpy
from pathlib import Path

import pytest

import hj_safety
from hj_safety.filter.decision import decide_step
from hj_safety.fingerprint import sources
from hj_safety.reachability.kernel.runge_kutta import march

PACKAGE = Path(hj_safety.__file__).parent


def plain(function):
    return getattr(function, "py_func", function)


def imported_by(path):
    """Return the files of ours that a module imports, as Python's own parser finds them."""
    names = []
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            names += [each.name for each in node.names]
        elif isinstance(node, ast.ImportFrom):
            names += [node.module, *(f"{node.module}.{each.name}" for each in node.names)]
    stems = [PACKAGE.parent / name.replace(".", "/") for name in names if "hj_safety" in name]
    files = {file for stem in stems for file in (stem.with_suffix(".py"), stem / "__init__.py")}
    return set(filter(Path.is_file, files))


@pytest.mark.parametrize("function", [decide_step, march], ids=["filter", "solver"])
def test_no_import_of_a_source_is_left_out(function):
    found = sources(plain(function))
    assert len(found) > 10
    assert all(imported_by(path) <= found for path in found)


def test_an_edit_in_the_filter_does_not_concern_the_solver():
    assert not [path for path in sources(plain(march)) if PACKAGE / "filter" in path.parents]


@pytest.mark.parametrize(
    "statement",
    [
        "import toy.deep.leaf",
        "import os, toy.deep.leaf as leaf",
        "from toy.deep.leaf import ANSWER",
        "from toy.deep import other, leaf as renamed",
        "from toy.deep import (\n        other,  # (a comment)\n        leaf,\n    )",
        "from toy.deep import other, \\\n        leaf",
        "from . import leaf",
        "from .leaf import ANSWER",
        "from ..deep.leaf import ANSWER",
    ],
)
def test_each_way_to_import_a_module_is_followed(tmp_path, statement):
    deep = tmp_path / "toy" / "deep"
    deep.mkdir(parents=True)
    for path in (deep.parent / "__init__.py", deep / "__init__.py", deep / "leaf.py"):
        path.touch()
    (deep / "entry.py").write_text(f"def ask():\n    {statement}\n")
    assert deep / "leaf.py" in sources(runpy.run_path(str(deep / "entry.py"))["ask"])
