"""The HDF5 file of one solution. docs/library/files.md gives the layout."""

import dataclasses
import hashlib
import json
import os
from typing import Any

import h5py
import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.files import PathLike, replacing
from hj_safety.reachability.grid import Grid
from hj_safety.reachability.memory import require_memory

FORMAT = b"hj_safety solution"
FORMAT_VERSION = 2
_DESCRIBED = ("tube", "steps", "goal", "constrained")
_SINCE_FORMAT_2 = ("forward", "time_varying", "converged")


def write_solution(fields: dict[str, Any], path: PathLike) -> None:
    """Write a solution's fields atomically, in the oldest format that holds them."""
    newer = [name for name in _SINCE_FORMAT_2 if fields[name]]
    described = {name: fields[name] for name in (*_DESCRIBED, *newer)}
    description = json.dumps({"grid": dataclasses.asdict(fields["grid"]), **described}).encode()
    times, values = fields["times"], fields["values"]
    # HDF5 1.10 checksums its own structures, and fixed-length strings lie within them.
    with replacing(path) as temporary, h5py.File(temporary, "w", libver=("v110", "v110")) as file:
        file["times"], file["values"] = times, values
        file.attrs["format"] = np.bytes_(FORMAT)
        file.attrs["format_version"] = FORMAT_VERSION if newer else 1
        file.attrs["description"] = np.bytes_(description)
        file.attrs["checksum"] = np.bytes_(_checksum(description, times, values))


def is_solution_file(path: PathLike) -> bool:
    """Return whether a file says that it holds a solution."""
    try:
        with h5py.File(os.fspath(path), "r", locking=False) as file:
            return _is_ours(file)
    except (OSError, KeyError, RuntimeError):
        return False


def read_solution(path: PathLike) -> dict[str, Any]:
    """Return a solution's fields, or say why the file cannot be trusted."""
    try:
        open(path, "rb").close()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    if not h5py.is_hdf5(os.fspath(path)):
        raise InputError(f"{path}: is not an HDF5 file; give one that Solution.save wrote")
    try:
        with h5py.File(os.fspath(path), "r", locking=False) as file:
            return _read(file)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, AttributeError) as error:
        raise InputError(f"{path}: is truncated or corrupt; solve and save it again") from error


def _is_ours(file: h5py.File) -> bool:
    name = file.attrs.get("format")
    return isinstance(name, bytes) and name == FORMAT


def _read(file: h5py.File) -> dict[str, Any]:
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
    details |= {name: described.get(name, False) for name in _SINCE_FORMAT_2}
    return {"grid": grid, "times": times, "values": values, **details}


def _checksum(description: bytes, times: FloatArray, values: FloatArray) -> bytes:
    digest = hashlib.sha256(description)
    for array in (times, values):
        digest.update(np.ascontiguousarray(array, array.dtype.newbyteorder("<")).data)
    return digest.hexdigest().encode()
