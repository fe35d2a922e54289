"""Names for the array types in signatures."""

from numpy.typing import NDArray

# Quoted because NumPy before 1.22, which Ubuntu 22.04 ships, cannot subscript these.
FloatArray = NDArray["np.floating[Any]"]
IntArray = NDArray["np.integer[Any]"]
