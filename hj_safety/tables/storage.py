"""The HDF5 table file. docs/tables.md gives the layout."""

import hashlib
import json
import os
from typing import Any

import h5py
import numpy as np

from hj_safety.errors import InputError
from hj_safety.files import PathLike, replacing
from hj_safety.problem import Problem
from hj_safety.problem.definition import AXIS_NAMES
from hj_safety.tables.grid import MAX_POINTS
from hj_safety.tables.reach import Reach
from hj_safety.tables.tables import Tables

FORMAT = "hj_safety tables"
FORMAT_VERSION = 1
_MEND = "make it again with `hj-safety precompute`"
_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def write_tables(tables: Tables, path: PathLike) -> None:
    """Write the file atomically."""
    # The 1.10 format checksums its own metadata, and fixed-length strings stay out of the one
    # heap that it leaves unchecked. So damage anywhere is caught before it is believed.
    with replacing(path) as temporary, h5py.File(temporary, "w", libver=("v110", "v110")) as file:
        file.attrs["format"] = np.bytes_(FORMAT)
        file.attrs["format_version"] = FORMAT_VERSION
        file.attrs["problem"] = np.bytes_(json.dumps(tables.problem.to_mapping()))
        file.attrs["error_bound"] = tables.error_bound
        file.attrs["guarantee"] = np.bytes_("endless" if tables.endless else "finite")
        file["times"] = tables.times
        groups: dict[Reach, h5py.Group] = {}
        reaches = (*tables.own, *tables.other)
        for name, reach in zip(_group_names(tables.problem), reaches, strict=True):
            if reach in groups:
                file[name] = groups[reach]
                continue
            group = groups[reach] = file.create_group(name)
            group["velocities"], group["values"] = reach.velocities, reach.values
            group.attrs["error_bound"] = reach.error_bound
        file.attrs["checksum"] = np.bytes_(_checksum(file.attrs, tables))


def is_hdf5(path: PathLike) -> bool:
    """Return whether the file starts as an HDF5 file does."""
    try:
        with open(path, "rb") as file:
            return file.read(len(_SIGNATURE)) == _SIGNATURE
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error


def read_tables(path: PathLike) -> Tables:
    """Read the file, or say why it cannot be trusted."""
    if not is_hdf5(path):
        raise InputError(
            f"{path}: is not a table file (not HDF5); `hj-safety precompute` makes one"
        )
    try:
        with h5py.File(os.fspath(path), "r", locking=False) as file:
            return _read(file)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, AttributeError) as error:
        damage = "truncated" if "truncated" in str(error) else "corrupt"
        raise InputError(f"{path}: is {damage}; {_MEND}") from error


def _read(file: h5py.File) -> Tables:
    if "format" not in file.attrs or _text(file.attrs["format"]) != FORMAT:
        raise InputError("is an HDF5 file, but not one of hj_safety's filter tables")
    version = int(file.attrs["format_version"])
    if version > FORMAT_VERSION:
        raise InputError(
            f"has format version {version}, newer than the {FORMAT_VERSION} that this release "
            "reads; upgrade hj_safety"
        )
    try:
        problem = Problem.from_mapping(json.loads(file.attrs["problem"]))
    except InputError as error:
        raise ValueError("the stored problem is not valid") from error
    reaches = tuple(
        Reach(_array(group["velocities"]), _array(group["values"]), group.attrs["error_bound"])
        for group in (file[name] for name in _group_names(problem))
    )
    tables = Tables(
        problem, _array(file["times"]), reaches[: problem.axes], reaches[problem.axes :]
    )
    if _text(file.attrs["checksum"]) != _checksum(file.attrs, tables):
        raise InputError(f"is corrupt: its checksum does not match its content; {_MEND}")
    # The compiled look-up does not check its indices.
    shape = (len(reaches[0].velocities), len(tables.times))
    if min(shape) < 2 or any(reach.values.shape != shape for reach in reaches):
        raise ValueError("the tables' shapes disagree")
    return tables


def _group_names(problem: Problem) -> list[str]:
    return [f"{who}/{axis}" for who in ("own", "other") for axis in AXIS_NAMES[: problem.axes]]


def _array(dataset: h5py.Dataset) -> Any:
    if dataset.dtype != np.float64 or dataset.ndim > 2 or max(dataset.shape) > MAX_POINTS:
        raise ValueError(f"{dataset.name} has the wrong type or size")
    return dataset[()]


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _checksum(attributes: h5py.AttributeManager, tables: Tables) -> str:
    digest = hashlib.sha256()
    for key in ("problem", "guarantee"):
        digest.update(_text(attributes[key]).encode())
    numbers = [attributes["format_version"], attributes["error_bound"], tables.times]
    for reach in (*tables.own, *tables.other):
        numbers += [reach.error_bound, reach.velocities, reach.values]
    for item in numbers:
        digest.update(np.asarray(item, dtype="<f8").tobytes())
    return digest.hexdigest()
