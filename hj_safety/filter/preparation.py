"""A first start on two cores: one compiles the decision, while the other does all the rest."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from hj_safety.compiler.caching import can_be_left_to_another
from hj_safety.filter.binding import bind_decision, bind_evaluation
from hj_safety.filter.bounds import BOUNDS
from hj_safety.filter.curves import CURVES
from hj_safety.filter.decision import decide_step
from hj_safety.filter.memory import MEMORY
from hj_safety.filter.model import MODEL
from hj_safety.filter.scene import SCENE
from hj_safety.machine import usable_cores, usable_memory

_ROOM_FOR_TWO = 1e9  # Bytes. Each process takes up to 0.4 GB.


@contextmanager
def compiling_meanwhile() -> Iterator[None]:
    """Compile the filter, if that has never been done, while the body loads or solves its tables.

    The second process only fills the cache. If it fails, the code is compiled here after all.
    """
    if can_be_left_to_another(decide_step) and _has_room_for_two():
        with _start_second() as second:
            try:
                yield
                compile_evaluation()
                second.wait()
            finally:
                second.kill()
    else:
        yield
    compile_evaluation()
    compile_decision()


def compile_decision() -> None:
    bind_decision(*(np.zeros(1, record) for record in (MODEL, SCENE, MEMORY, BOUNDS, CURVES)))


def compile_evaluation() -> None:
    bind_evaluation(*(np.zeros(1, record) for record in (MODEL, SCENE, CURVES)))


def _has_room_for_two() -> bool:
    return usable_cores() > 1 and usable_memory() >= _ROOM_FOR_TWO


def _start_second() -> "subprocess.Popen[bytes]":
    # It leaves without freeing the compiler's objects one by one, which takes a second.
    program = f"import os, {__name__} as here; here.compile_decision(); os._exit(0)"
    return subprocess.Popen(
        [sys.executable, "-c", program],
        cwd=Path(__file__).parents[2],  # Python imports from here first, so it finds this copy.
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        stderr=subprocess.DEVNULL,
    )
