"""Tables from either kind of file: solved ones as they are, problems through a cache."""

import hashlib
import json
from pathlib import Path

from hj_safety.errors import InputError
from hj_safety.files import PathLike
from hj_safety.locations import cache_directory
from hj_safety.problem import Problem
from hj_safety.tables.tables import Tables

# Raise this when a change to the solve should replace the tables in users' caches.
_SOLVE_REVISION = 1


def resolve_tables(path: PathLike, *, progress: bool = False) -> Path:
    """Return a table file: `path` if it is one, else the cached solution of that problem file."""
    from hj_safety.tables.storage import is_hdf5

    if is_hdf5(path) or Path(path).suffix.lower() in (".h5", ".hdf5"):
        return Path(path)
    problem = Problem.load(path)
    key = hashlib.sha256(json.dumps([_SOLVE_REVISION, problem.to_mapping()]).encode())
    cached = cache_directory() / f"tables-{key.hexdigest()[:16]}.h5"
    if not _holds(cached, problem):
        solve_file(path, problem, progress).save(cached)
    return cached


def solve_file(path: PathLike, problem: Problem, progress: bool) -> Tables:
    """Solve the problem read from `path`, naming that file if it is refused."""
    try:
        return Tables.solve(problem, progress=progress)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _holds(path: Path, problem: Problem) -> bool:
    try:
        return Tables.load(path).problem == problem
    except InputError:
        return False
