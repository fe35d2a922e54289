"""Kernels that are compiled our way, against the same functions run by Python and NumPy."""

import itertools
import math
import subprocess
import sys

import numpy as np
import pytest
from numba import TypingError, njit
from numba.extending import register_jitable

from hj_safety.compiler.pipelines import Linked, LinkOnly
from hj_safety.compiler.pointers import only, rows
from hj_safety.filter.compiling import kernel

entry_point = njit(pipeline_class=Linked, _nrt=False)
RECORD = np.dtype(
    [("count", "i8"), ("table", "f4", (2, 3, 5)), ("total", "f8"), ("marks", "i8", (3, 1))]
)


@kernel
def add_up(row, count):
    total = 0.0
    for column in range(count):
        total += row[column]
    return total


@kernel
def stir(record, vector, plane, row):
    record.total = add_up(record.table[plane, row, 1:], 4) + add_up(record.table[plane][row], 2)
    record.table[plane, row, 4] = record.total
    record.marks[row, 0] += record.total > 0
    record.count = plane == row
    vector[row] = record.table[1 - plane][row, plane]


def test_pointers_read_and_write_what_numpy_does():
    def step(records, vector, plane, row):
        stir(only(records), rows(vector), plane, row)

    compiled = entry_point(step)
    ours = np.zeros(1, RECORD)
    ours["table"] = np.random.default_rng(0).integers(-99, 99, (2, 3, 5))
    theirs, vectors = ours.copy().view(np.recarray), np.zeros((2, 3))
    for place in itertools.product(range(2), range(3)):
        compiled(ours, vectors[0], *place)
        step(theirs, vectors[1], *place)
        assert ours.tobytes() == theirs.tobytes() and (vectors[0] == vectors[1]).all()
    assert ours["marks"].any() and vectors.any()


@pytest.mark.parametrize(
    "function",
    [
        lambda records, _: len(only(records).table),
        lambda records, _: only(records).table[0, :, 1][2],
        lambda records, _: only(records).marks[1.7, 0],
        lambda records, _: only(records).marks[1, 0, 0],
        lambda _, vector: rows(vector[::2])[1],
    ],
)
def test_what_a_pointer_cannot_tell_does_not_compile(function):
    with pytest.raises(TypingError):
        entry_point(function)(np.zeros(1, RECORD), np.zeros(4))


@kernel
def extremes(first, second, third):
    return min(first, second), max(first, second, third), min(third, 1), first**2, second**3


def test_min_max_and_squares_treat_nan_infinity_and_zeros_as_python_does():
    compiled = entry_point(lambda *numbers: extremes(*numbers))
    for numbers in itertools.product((-math.inf, -1.5, -0.0, 0.0, 2.0, math.nan), repeat=3):
        assert repr(compiled(*numbers)) == repr(tuple(map(float, extremes(*numbers))))
    assert compiled(2**31 + 1, 3, -4) == extremes(2**31 + 1, 3, -4)


def test_a_kernel_with_another_fastmath_does_not_get_the_remembered_implementation():
    @register_jitable(pipeline_class=LinkOnly)
    def is_nan(value):
        return not value <= math.inf

    @register_jitable(pipeline_class=LinkOnly, fastmath={"nnan"})
    def careless(value):
        return is_nan(value)

    @register_jitable(pipeline_class=LinkOnly, fastmath={"contract"})
    def careful(value):
        return is_nan(value)

    assert entry_point(lambda value: (careless(value), careful(value)))(math.nan)[1]


OTHERWISE = """
import runpy, sys, numba
exec(sys.argv[2])
tests = runpy.run_path(sys.argv[1], run_name="__main__")
tests["test_pointers_read_and_write_what_numpy_does"]()
print(sys.modules["hj_safety.compiler.pipelines"]._TRIED)
"""


def compiled_our_way(change):
    return subprocess.check_output([sys.executable, "-c", OTHERWISE, __file__, change]) == b"True\n"


def test_a_later_numba_compiles_them_in_its_own_way():
    assert not compiled_our_way("numba.version_info = numba.version_info._replace(short=(99, 0))")


def test_debugging_information_changes_no_result():
    assert compiled_our_way("numba.config.DEBUGINFO_DEFAULT = 1")
