"""The HDF5 file of one solution. docs/library.md gives the layout."""

import dataclasses
import hashlib
import json
import os

import h5py
import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.files import PathLike, replacing
from hj_safety.reachability.grid import Grid
from hj_safety.reachability.memory import require_memory
from hj_safety.reachability.solution import Solution
from hj_safety.reachability.subsystem import Subsystem

FORMAT = b"hj_safety solution"
FORMAT_VERSION = 1
_DESCRIBED = ("tube", "steps", "goal", "constrained")


def write_solution(solution: Solution, path: PathLike) -> None:
    """Write the file atomically."""
    described = {name: getattr(solution, name) for name in _DESCRIBED}
    description = json.dumps({"grid": dataclasses.asdict(solution.grid), **described}).encode()
    # HDF5 1.10 checksums its own structures, and fixed-length strings lie within them.
    with replacing(path) as temporary, h5py.File(temporary, "w", libver=("v110", "v110")) as file:
        file["times"], file["values"] = solution.times, solution.values
        file.attrs["format"] = np.bytes_(FORMAT)
        file.attrs["format_version"] = FORMAT_VERSION
        file.attrs["description"] = np.bytes_(description)
        file.attrs["checksum"] = np.bytes_(_checksum(description, solution.times, solution.values))


def is_solution_file(path: PathLike) -> bool:
    """Return whether a file says that it holds a solution."""
    try:
        with h5py.File(os.fspath(path), "r", locking=False) as file:
            return _is_ours(file)
    except (OSError, KeyError, RuntimeError):
        return False


def read_solution(path: PathLike, subsystem: Subsystem | None) -> Solution:
    """Read the file, or say why it cannot be trusted."""
    try:
        open(path, "rb").close()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    if not h5py.is_hdf5(os.fspath(path)):
        raise InputError(f"{path}: is not an HDF5 file; give one that Solution.save wrote")
    try:
        with h5py.File(os.fspath(path), "r", locking=False) as file:
            solution = _read(file)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, AttributeError) as error:
        raise InputError(f"{path}: is truncated or corrupt; solve and save it again") from error
    if subsystem is not None:
        saved = solution.grid, solution.goal, solution.constrained
        if saved != (subsystem.grid, subsystem.goal, subsystem.constraint is not None):
            raise InputError(
                f"{path}: has another grid, goal or constraint than this subsystem ({solution}); "
                "pass the subsystem that it was solved for"
            )
    return dataclasses.replace(solution, subsystem=subsystem)


def _is_ours(file: h5py.File) -> bool:
    name = file.attrs.get("format")
    return isinstance(name, bytes) and name == FORMAT


def _read(file: h5py.File) -> Solution:
    if not _is_ours(file):
        raise InputError("is an HDF5 file, but not a solution; give one that Solution.save wrote")
    if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
        raise InputError(
            f"is a solution in format {version}, and this release reads up to {FORMAT_VERSION}; "
            "upgrade hj_safety"
        )
    require_memory("its content", file["times"].nbytes + file["values"].nbytes)
    description, times, values = file.attrs["description"], file["times"][()], file["values"][()]
    if file.attrs["checksum"] != _checksum(description, times, values):
        raise InputError("is corrupt: the checksum does not match; solve and save it again")
    described = json.loads(description)
    grid = Grid(**described["grid"])
    if values.shape != (len(times), *grid.shape):
        raise ValueError("the shapes disagree")
    details = {name: described[name] for name in _DESCRIBED}
    return Solution(grid, times, values, **details, subsystem=None)


def _checksum(description: bytes, times: FloatArray, values: FloatArray) -> bytes:
    digest = hashlib.sha256(description)
    for array in (times, values):
        digest.update(np.ascontiguousarray(array, array.dtype.newbyteorder("<")).data)
    return digest.hexdigest().encode()
