"""The newest believable nominal command."""

import struct
from collections.abc import Callable

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.supervisor.rotation import Vector
from hj_safety.supervisor.settings import Source
from hj_safety.supervisor.stream import Context, Stream

_write_vector = struct.Struct("3d").pack_into


class Nominal(Stream):
    """Takes the planner's commands and keeps the newest in `vector`."""

    def __init__(self, name: str, context: Context) -> None:
        super().__init__(Source(name), context.settings.nominal_timeout, context)
        self.vector: FloatArray = np.zeros(3)
        self.convert: Callable[[FloatArray, FloatArray], FloatArray] | None = None
        """For commands of another kind: (vector, own state) -> the acceleration asked for."""
        self._buffer = self.vector.data

    def observe(self, now: float, stamp: float, frame: str, vector: Vector) -> bool:
        """Take a command, and return whether it was usable."""
        x, y, z = vector
        time = self._admit(now, stamp, frame, x + y + z)
        if time is None:
            return False
        _write_vector(self._buffer, 0, x, y, z)
        self.time = time
        self.fault = None
        return True
