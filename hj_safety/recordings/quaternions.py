"""Rotating blocks of vectors."""

import numpy as np

from hj_safety.arrays import FloatArray


def rotate(quaternions: FloatArray, vectors: FloatArray) -> FloatArray:
    """Return (n, 3) vectors rotated by (n, 4) quaternions (x, y, z, w); NaN for a zero one."""
    with np.errstate(all="ignore"):
        square = np.einsum("ij,ij->i", quaternions, quaternions)
        scale = np.where(square > 1e-6, 2 / square, np.nan)[:, None]
        twice = scale * np.cross(quaternions[:, :3], vectors)
        return vectors + quaternions[:, 3:] * twice + np.cross(quaternions[:, :3], twice)
