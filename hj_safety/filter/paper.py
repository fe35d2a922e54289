"""The paper's own reconstruction, from the same one-sided curves."""

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.model import FAR, HORIZON, Record
from hj_safety.filter.core.reconstruction import least_between


@kernel
def paper_value(model: Record, gaps: FloatArray) -> float:
    """Return the minimum over time of the maximum over axes of V_i = max(V_i^+, V_i^-, -r).

    The curves are those of one vehicle: [axis, way, sample].
    """
    count, deepest = 2 * model.dimensions, -FAR
    for axis in range(model.dimensions):
        deepest = max(deepest, -model.half_size[axis])
    least = FAR
    for sample in range(HORIZON):
        least = min(least, _floor(gaps, count, sample, sample))
    for sample in range(HORIZON - 1):
        highest = _floor(gaps, count, sample, sample + 1)
        if highest < least:
            # The lowest point of a maximum of lines is set by two of them.
            for first in range(count):
                for second in range(first):
                    one, two = gaps[first // 2, first % 2], gaps[second // 2, second % 2]
                    highest = max(highest, least_between(one, two, two, sample).value)
            least = min(least, highest)
    return float(max(least + model.error_bound, deepest))


@kernel
def _floor(gaps: FloatArray, count: int, start: int, end: int) -> float:
    """Return a lower bound on the curves' maximum, from one sample to the same or the next."""
    highest = -FAR
    for curve in range(count):
        axis, way = curve // 2, curve % 2
        highest = max(highest, min(gaps[axis, way, start], gaps[axis, way, end]))
    return highest
