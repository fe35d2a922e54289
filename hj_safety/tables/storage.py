"""The HDF5 table file. docs/reference/tables.md gives the layout."""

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
from hj_safety.tables.contents import Contents
from hj_safety.tables.escape import ACCELERATIONS, TIMES, VELOCITIES, Escape
from hj_safety.tables.grid import MAX_POINTS
from hj_safety.tables.reach import Reach

FORMAT = "hj_safety tables"
FORMAT_VERSION = 2
_MEND = "make it again with `hj-safety precompute`"
_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def write_tables(tables: Contents, path: PathLike) -> None:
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
        file["escape_times"] = tables.escape_times
        groups: dict[Reach | Escape, h5py.Group] = {}
        names = _group_names(tables.problem, "own", "other", "escape")
        solved: list[Reach | Escape] = [*tables.own, *tables.other, *tables.escapes]
        for name, table in zip(names, solved, strict=True):
            if table in groups:
                file[name] = groups[table]
                continue
            group = groups[table] = file.create_group(name)
            group["velocities"], group["values"] = table.velocities, table.values
            if isinstance(table, Escape):
                group["errors"] = table.errors
            else:
                group.attrs["error_bound"] = table.error_bound
        file.attrs["checksum"] = np.bytes_(_checksum(file.attrs, tables))


def is_hdf5(path: PathLike) -> bool:
    """Return whether the file starts as an HDF5 file does."""
    try:
        with open(path, "rb") as file:
            return file.read(len(_SIGNATURE)) == _SIGNATURE
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error


def read_tables(path: PathLike) -> Contents:
    """Read the file, or say why it cannot be trusted. One of format 1 has no escapes."""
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


def _read(file: h5py.File) -> Contents:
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
        for group in (file[name] for name in _group_names(problem, "own", "other"))
    )
    escapes = tuple(
        Escape(*(_array(file[name][key]) for key in ("velocities", "values", "errors")))
        for name in _group_names(problem, "escape")
        if version > 1
    )
    escape_times = _array(file["escape_times"]) if escapes else np.zeros(0)
    own, other = reaches[: problem.axes], reaches[problem.axes :]
    tables = Contents(problem, _array(file["times"]), own, other, escape_times, escapes)
    if _text(file.attrs["checksum"]) != _checksum(file.attrs, tables):
        raise InputError(f"is corrupt: its checksum does not match its content; {_MEND}")
    # The compiled look-up does not check its indices.
    shape = (len(reaches[0].velocities), len(tables.times))
    if min(shape) < 2 or any(reach.values.shape != shape for reach in reaches):
        raise ValueError("the tables' shapes disagree")
    for escape in escapes:
        shapes = escape.velocities.shape, escape.values.shape, escape.errors.shape
        expected = (VELOCITIES,), (VELOCITIES, ACCELERATIONS, TIMES), (TIMES,)
        if shapes != expected or escape_times.shape != (TIMES,):
            raise ValueError("an escape has the wrong shape")
    return tables


def _group_names(problem: Problem, *kinds: str) -> list[str]:
    return [f"{kind}/{axis}" for kind in kinds for axis in AXIS_NAMES[: problem.axes]]


def _array(dataset: h5py.Dataset) -> Any:
    if dataset.dtype != np.float64 or dataset.size > MAX_POINTS**2:
        raise ValueError(f"{dataset.name} has the wrong type or size")
    return dataset[()]


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _checksum(attributes: h5py.AttributeManager, tables: Contents) -> str:
    digest = hashlib.sha256()
    for key in ("problem", "guarantee"):
        digest.update(_text(attributes[key]).encode())
    numbers = [attributes["format_version"], attributes["error_bound"], tables.times]
    for reach in (*tables.own, *tables.other):
        numbers += [reach.error_bound, reach.velocities, reach.values]
    numbers.append(tables.escape_times)
    for escape in tables.escapes:
        numbers += [escape.errors, escape.velocities, escape.values]
    for item in numbers:
        digest.update(np.asarray(item, dtype="<f8").tobytes())
    return digest.hexdigest()
