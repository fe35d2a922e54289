"""A map that does not change: from a PCD or PLY file, or from a cloud in the world frame."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from hj_safety import filter as filters
from hj_safety.arrays import FloatArray
from hj_safety.files import PathLike
from hj_safety.sensing.scans import read_cloud

if TYPE_CHECKING:
    PointMap = Any

MAX_MAP_POINTS = 20_000_000


def map_of(message: Any, spread: float = 0.0) -> PointMap:
    """Return the finite points of a `PointCloud2` as the `PointMap` "map"."""
    return _index(read_cloud(message, MAX_MAP_POINTS).points, spread)


def load_map(path: PathLike, spread: float = 0.0) -> PointMap:
    """Return the finite points of a PCD or PLY file as the `PointMap` "map"."""
    with Path(path).open("rb") as file:
        return _index(_read_pcd(file), spread)


def _index(points: FloatArray, spread: float) -> PointMap:
    return vars(filters)["PointMap"](points[np.isfinite(points).all(axis=1)], spread, "map")


def _read_pcd(file: BinaryIO) -> Any:
    from pypcd4 import PointCloud

    return PointCloud.from_fileobj(file).numpy(("x", "y", "z"))  # type: ignore[arg-type]
