"""From the axes' curves to the value of the whole system."""

from typing import NamedTuple

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.model import FAR
from hj_safety.filter.extremes import larger, smaller


class Minimum(NamedTuple):
    """A minimum over time, which lies `fraction` of the way from `sample` to the next."""

    value: float
    sample: int
    fraction: float


@kernel
def reconstruct(
    x: FloatArray, y: FloatArray, z: FloatArray, samples: int, cap: float, needed: float
) -> Minimum:
    """Return the minimum over time of the maximum over axes (Chen and Tomlin, Theorem 1).

    The minimum can lie between two samples, where one axis hands over to another. Nothing at or
    above `cap` is looked for: the answer is then `cap`, at sample -1. Nor is one at or below
    `needed`: the answer is then any upper bound on it that is no higher.
    """
    lowest, sampled = _bracket(x, y, z, samples)
    best = Minimum(cap, -1, 0.0)
    if lowest >= cap:
        return best
    if sampled <= needed:
        return Minimum(sampled, 0, 0.0)
    for sample in range(samples - 1):
        floor = _floor(x, y, z, sample)
        if floor <= sampled and floor < best.value:
            found = least_between(x, y, z, sample)
            if found.value < best.value:
                best = found
            if best.value <= lowest:
                break
    return best


@kernel
def least_between(x: FloatArray, y: FloatArray, z: FloatArray, sample: int) -> Minimum:
    """Return the minimum from one sample to the next: at either end, or at a crossing."""
    best = Minimum(FAR, sample, 0.0)
    for fraction in (0.0, 1.0, _cross(x, y, sample), _cross(y, z, sample), _cross(x, z, sample)):
        value = _highest(x, y, z, sample, fraction)
        if value < best.value:
            best = Minimum(value, sample, fraction)
    return best


@kernel
def _bracket(x: FloatArray, y: FloatArray, z: FloatArray, samples: int) -> tuple[float, float]:
    """Bound the minimum from below and above, in one pass without a branch."""
    lowest, sampled = FAR, larger(larger(x[0], y[0]), z[0])
    for sample in range(samples - 1):
        after = sample + 1
        floor, value = _floor(x, y, z, sample), larger(larger(x[after], y[after]), z[after])
        lowest, sampled = smaller(lowest, floor), smaller(sampled, value)
    return lowest, sampled


@kernel
def between(curve: FloatArray, sample: int, fraction: float) -> float:
    """Return a curve's value between two samples."""
    return float(curve[sample] + fraction * (curve[sample + 1] - curve[sample]))


@kernel
def _highest(x: FloatArray, y: FloatArray, z: FloatArray, sample: int, fraction: float) -> float:
    return max(
        between(x, sample, fraction), between(y, sample, fraction), between(z, sample, fraction)
    )


@kernel
def _floor(x: FloatArray, y: FloatArray, z: FloatArray, sample: int) -> float:
    """Return a lower bound on the maximum over axes, from one sample to the next."""
    after = sample + 1
    floor = larger(smaller(x[sample], x[after]), smaller(y[sample], y[after]))
    return larger(floor, smaller(z[sample], z[after]))


@kernel
def _cross(first: FloatArray, second: FloatArray, sample: int) -> float:
    """Return the fraction at which two curves cross after a sample, or 0 if they do not."""
    before, after = first[sample] - second[sample], first[sample + 1] - second[sample + 1]
    return float(before / (before - after)) if before * after < 0 else 0.0


@kernel
def first_contact(x: FloatArray, y: FloatArray, z: FloatArray, last: int, level: float) -> int:
    """Return the sample after which the maximum over axes first falls to a level, or `last`."""
    for sample in range(last):
        if _floor(x, y, z, sample) <= level and least_between(x, y, z, sample).value <= level:
            return sample
    return last
