"""Names for the array types in signatures."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    FloatArray = NDArray[np.floating[Any]]
    IntArray = NDArray[np.integer[Any]]
else:  # NumPy before 1.22, which Ubuntu 22.04 ships, cannot subscript these.
    FloatArray, IntArray = NDArray[np.floating], NDArray[np.integer]
