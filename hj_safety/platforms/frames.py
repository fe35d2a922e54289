"""Between the autopilots' frames (north-east-down, forward-right-down) and ours (ENU, FLU).

Each function takes one vector or a block of them, along the last axis.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from hj_safety.arrays import FloatArray

_SWAP = np.array([1, 0, 2])
_FLIP_Z = np.array([1.0, 1.0, -1.0])
_FLIP_YZ = np.array([1.0, -1.0, -1.0])
# Rows are w, x, y, z in NED; columns are x, y, z, w in ENU.
_ATTITUDE = math.sqrt(0.5) * np.array(
    [[0.0, 0.0, 1.0, 1.0], [1.0, 1.0, 0.0, 0.0], [1.0, -1.0, 0.0, 0.0], [0.0, 0.0, -1.0, 1.0]]
)


def ned_to_enu(vectors: ArrayLike) -> FloatArray:
    """Return (north, east, down) as (east, north, up). The map is its own inverse."""
    return np.asarray(vectors, dtype=np.float64)[..., _SWAP] * _FLIP_Z


enu_to_ned = ned_to_enu


def frd_to_flu(vectors: ArrayLike) -> FloatArray:
    """Return (forward, right, down) as (forward, left, up)."""
    return np.asarray(vectors, dtype=np.float64) * _FLIP_YZ


def attitude_to_enu(quaternions: ArrayLike) -> FloatArray:
    """Return PX4's attitude (w, x, y, z; FRD to NED) as ROS's (x, y, z, w; FLU to ENU)."""
    return np.asarray(quaternions, dtype=np.float64) @ _ATTITUDE
