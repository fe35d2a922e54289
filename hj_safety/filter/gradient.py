"""How a reconstructed value depends on each axis."""

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.reconstruction import Minimum, between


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
