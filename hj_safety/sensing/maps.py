"""A map that does not change: from a PCD or PLY file, or from a cloud in the world frame."""

import io
import math
import re
import warnings
from typing import Any

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.files import PathLike, detect_encoding
from hj_safety.filter import PointMap
from hj_safety.filter.point_map import MAX_POINTS
from hj_safety.sensing.scans import read_cloud

_MAX_BYTES = 1 << 30
_HEAD = 1 << 16  # Bytes, in which a header ends.
_ROUGHNESS = 0.05  # m, of a mapped floor


def map_of(message: Any, spread: float = 0.0, ground_height: float = -math.inf) -> PointMap:
    """Return the finite points of a `PointCloud2`, less the ground, as the `PointMap` "map"."""
    points = read_cloud(message, MAX_POINTS).points
    if len(points):
        _check_finite(points)
    return _index(points, spread, ground_height)


def load_map(path: PathLike, spread: float = 0.0, ground_height: float = -math.inf) -> PointMap:
    """Return the finite points of a PCD or PLY file, less the ground, as the `PointMap` "map"."""
    return _index(read_points(path), spread, ground_height)


def read_points(path: PathLike) -> FloatArray:
    """Return all (m, 3) points of a PCD or PLY file, or raise `InputError`."""
    try:
        with open(path, "rb") as file:
            head = file.read(_HEAD)
            encoding = detect_encoding(head)
            count, text, read = _read_header(head.decode(encoding, "replace"))
            if count > MAX_POINTS:
                raise InputError(f"it has {count:,} points; the limit is {MAX_POINTS:,}")
            if file.seek(0, io.SEEK_END) > _MAX_BYTES:
                raise InputError(f"it is larger than {_MAX_BYTES:,} bytes, the limit for a map")
            file.seek(0)
            points = _parse(read, _tidy(file.read(), encoding) if text else file)
        if len(points) != count:
            raise InputError(f"it holds {len(points):,} points, but its header says {count:,}")
        _check_finite(points)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return points


def _check_finite(points: FloatArray) -> None:
    if not np.isfinite(points).all(axis=1).any():
        raise InputError("it holds no finite point")


def _index(points: FloatArray, spread: float, ground_height: float) -> PointMap:
    """The ground is left out, or the vehicle could not land."""
    return PointMap(points[points[:, 2] > ground_height + max(spread, _ROUGHNESS)], spread, "map")


def _read_header(head: str) -> tuple[int, bool, Any]:
    """Return how many points a file claims, whether they are text, and the reader for them."""

    def stated(words: str, value: str) -> str:
        found = re.search(rf"(?:^|[\r\n])[ \t]*{words}[ \t]+({value})\s", head)
        return found[1] if found else ""

    if count := stated(r"element[ \t]+vertex", r"\d{1,18}"):
        if int(stated(r"element[ \t]+face", r"\d{1,18}") or 0):
            raise InputError(
                "it is a mesh, whose corners leave its faces open; sample it to points"
            )
        return int(count), stated("format", r"\w+") == "ascii", _read_ply
    if count := stated("POINTS", r"\d{1,18}"):
        return int(count), stated("DATA", r"\w+") == "ascii", _read_pcd
    raise InputError("it is neither a PCD nor a PLY file: no header says how many points it has")


def _tidy(content: bytes, encoding: str) -> io.BytesIO:
    """Return text with one space between words and no empty line, as both libraries need it."""
    text = content.decode(encoding, "replace")
    lines = [" ".join(words) for words in map(str.split, text.splitlines()) if words]
    if text[-1] not in "\r\n" and lines[-1].count(" ") < lines[len(lines) - 2].count(" "):
        raise InputError("it is damaged or cut short: its last line is not whole")
    return io.BytesIO("\n".join((*lines, "")).encode())


def _parse(read: Any, file: Any) -> FloatArray:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # What they warn of leaves the count short.
            return np.asarray(read(file), float).reshape(-1, 3)
    except InputError:
        raise
    except ModuleNotFoundError as error:
        package = "pypcd4" if read is _read_pcd else "trimesh"
        raise InputError(f"reading it needs a package: pip install {package}") from error
    except Exception as error:  # The libraries raise all kinds.
        reason = " ".join(f"{type(error).__name__}: {error}".split())[:200]
        raise InputError(f"it is damaged or cut short ({reason})") from error


def _read_pcd(file: Any) -> Any:
    from pypcd4 import PointCloud

    cloud = PointCloud.from_fileobj(file)
    if not {"x", "y", "z"} <= set(cloud.fields):
        raise InputError(f"it needs the fields x, y and z; it has {list(cloud.fields)[:12]}")
    return np.column_stack([cloud.pc_data[name] for name in "xyz"])


def _read_ply(file: Any) -> Any:
    from trimesh.exchange.ply import load_ply

    return load_ply(file, skip_materials=True).get("vertices", ())
