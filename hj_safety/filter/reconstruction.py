"""From the axes' curves to the value of the whole system."""

from typing import NamedTuple

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.model import FAR

Ways = tuple[int, int, int]


class Minimum(NamedTuple):
    """A minimum over time, which lies `fraction` of the way from `sample` to the next."""

    value: float
    sample: int
    fraction: float


@kernel
def reconstruct(x: FloatArray, y: FloatArray, z: FloatArray, samples: int, cap: float) -> Minimum:
    """Return the minimum over time of the maximum over axes (Chen and Tomlin, Theorem 1).

    The minimum can lie between two samples, where one axis hands over to another. Nothing at or
    above `cap` is looked for: the answer is then `cap`, at sample -1.
    """
    best = Minimum(cap, -1, 0.0)
    # This pass has no branch, so it vectorises, and it dismisses most vehicles in a crowd.
    candidates = 0
    for sample in range(samples - 1):
        candidates += _floor(x, y, z, sample) < cap
    if candidates == 0:
        return best
    for sample in range(samples):
        value = max(x[sample], y[sample], z[sample])
        if value < best.value:
            at_end = sample == samples - 1
            best = Minimum(value, sample - at_end, 1.0 * at_end)
    for sample in range(samples - 1):
        if _floor(x, y, z, sample) < best.value:
            for fraction in (_cross(x, y, sample), _cross(y, z, sample), _cross(x, z, sample)):
                value = _highest(x, y, z, sample, fraction)
                if value < best.value:
                    best = Minimum(value, sample, fraction)
    return best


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
    return float(max(min(x[sample], x[after]), min(y[sample], y[after]), min(z[sample], z[after])))


@kernel
def _cross(first: FloatArray, second: FloatArray, sample: int) -> float:
    """Return the fraction at which two curves cross after a sample, or 0 if they do not."""
    before, after = first[sample] - second[sample], first[sample + 1] - second[sample + 1]
    return float(before / (before - after)) if before * after < 0 else 0.0


@kernel
def least_over_others(
    gaps: FloatArray, others: int, ways: Ways, samples: int, enough: float, first: int
) -> tuple[Minimum, int]:
    """Return a manoeuvre's value against all others, and the vehicle that sets it.

    The search starts at vehicle `first`, and gives up once the value is `enough` or less.
    """
    least, threat = Minimum(FAR, -1, 0.0), first
    for step in range(others):
        index = first + step - (others if first + step >= others else 0)
        x, y, z = gaps[index, 0, ways[0]], gaps[index, 1, ways[1]], gaps[index, 2, ways[2]]
        found = reconstruct(x, y, z, samples, least.value)
        if found.sample >= 0:
            least, threat = found, index
            if least.value <= enough:
                break
    return least, threat


@kernel
def clear_until(gaps: FloatArray, others: int, ways: Ways, times: FloatArray) -> float:
    """Return the last sampled time (s) up to which a manoeuvre's value stays above 0."""
    last = len(times) - 1
    for index in range(others):
        x, y, z = gaps[index, 0, ways[0]], gaps[index, 1, ways[1]], gaps[index, 2, ways[2]]
        for sample in range(last):
            if _floor(x, y, z, sample) <= 0:
                stretch = slice(sample, sample + 2)
                if reconstruct(x[stretch], y[stretch], z[stretch], 2, FAR).value <= 0:
                    last = sample
                    break
    return float(times[last])


@kernel
def axis_weights(
    x: FloatArray, y: FloatArray, z: FloatArray, minimum: Minimum
) -> tuple[float, float, float]:
    """Return the derivative of the minimum by a shift of each axis's curve.

    At a crossing it is a blend: lifting the falling curve delays the hand-over, and so gains only
    the rising curve's share of the two slopes.
    """
    sample, fraction = minimum.sample, minimum.fraction
    curves = (x, y, z)
    heights = (
        between(x, sample, fraction),
        between(y, sample, fraction),
        between(z, sample, fraction),
    )
    top = 0 if heights[0] >= max(heights[1], heights[2]) else 1 if heights[1] >= heights[2] else 2
    left, right = (top + 1) % 3, (top + 2) % 3
    second = left if heights[left] >= heights[right] else right
    top_slope = curves[top][sample + 1] - curves[top][sample]
    second_slope = curves[second][sample + 1] - curves[second][sample]
    share = 1.0
    if 0 < fraction < 1 and top_slope * second_slope < 0:
        share = second_slope / (second_slope - top_slope)
    return (
        share * (top == 0) + (1 - share) * (second == 0),
        share * (top == 1) + (1 - share) * (second == 1),
        share * (top == 2) + (1 - share) * (second == 2),
    )
