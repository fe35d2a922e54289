"""A fleet's first start. The compiler and the solver keep their memory, so they get a process."""

import subprocess
import sys
from collections.abc import Callable

from hj_safety.compiled import COMPILING, is_kept
from hj_safety.platforms.swarm import compile_swarm
from hj_safety.tables.cache import is_solved

SOLVING = "solving its problem, as only a first start does"


def prepare_apart(tables: str, say: Callable[[str], object]) -> None:
    """Fill the caches, if need be. Whatever fails there, the node meets again and reports."""
    ready = {SOLVING: is_solved(tables), COMPILING: is_kept(compile_swarm)}
    if missing := [notice for notice, done in ready.items() if not done]:
        for notice in missing:
            say(notice)
        command = [sys.executable, "-m", "hj_safety", "prepare", "--fleet", "--", tables]
        subprocess.run(command, capture_output=True, check=False)
