"""Tables from either kind of file: solved ones as they are, problems through a cache."""

import hashlib
import json
import os
from contextlib import suppress
from pathlib import Path

from hj_safety.errors import InputError
from hj_safety.files import PathLike
from hj_safety.locations import cache_directory, scratch_directory
from hj_safety.problem import Problem
from hj_safety.tables.tables import Tables

# Raise this when a change to the solve should replace the tables in users' caches.
_SOLVE_REVISION = 2


def load_tables(path: PathLike, *, progress: bool = False) -> Tables:
    """Return the tables of a table file, or of a problem file. It needs no writable folder."""
    return Tables.load(path) if _is_table_file(path) else _solve_once(path, progress)[0]


def resolve_tables(path: PathLike, *, progress: bool = False) -> Path:
    """Return a table file: `path` if it is one, else the cached solution of that problem file.

    If the cache cannot be written, the file is a temporary one, which ends with this process.
    """
    if _is_table_file(path):
        return Path(path)
    tables, cached = _solve_once(path, progress)
    if cached is None:
        tables.save(cached := scratch_directory() / _name(tables.problem))
    return cached


def is_solved(path: PathLike) -> bool:
    """Return whether a file is a table file, or a problem file that has one in the cache."""
    if _is_table_file(path):
        return True
    name, folder = _name(Problem.load(path)), cache_directory()
    return folder is not None and os.path.isfile(folder / name)


def solve_file(path: PathLike, problem: Problem, progress: bool) -> Tables:
    """Solve the problem read from `path`, naming that file if it is refused."""
    try:
        return Tables.solve(problem, progress=progress)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _is_table_file(path: PathLike) -> bool:
    from hj_safety.tables.storage import is_hdf5

    return is_hdf5(path) or Path(path).suffix.lower() in (".h5", ".hdf5")


def _name(problem: Problem) -> str:
    key = hashlib.sha256(json.dumps([_SOLVE_REVISION, problem.to_mapping()]).encode())
    return f"tables-{key.hexdigest()[:16]}.h5"


def _solve_once(path: PathLike, progress: bool) -> tuple[Tables, Path | None]:
    """Return a problem file's tables, and the file in the cache that has them, if one can."""
    problem = Problem.load(path)
    folder = cache_directory()
    cached = folder and folder / _name(problem)
    with suppress(InputError, OSError):
        if cached and (tables := Tables.load(cached)).problem == problem:
            return tables, cached
    tables = solve_file(path, problem, progress)
    try:
        if cached:
            tables.save(cached)
    except (InputError, OSError):
        return tables, None
    return tables, cached
