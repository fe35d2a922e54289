"""Fifth-order WENO differences (Jiang and Peng, 2000)."""

from hj_safety.reachability.kernel.lanes import Pointer, Vector, load
from hj_safety.reachability.kernel.options import inner


@inner
def weno5(values: Pointer, node: int, stride: int, epsilon: float) -> tuple[Vector, Vector]:
    """Return the right difference at a node, and the left difference at the next node.

    Both come from the same six values, so they share all three smoothness indicators. They are
    not divided by the spacing. The indicators are four times the textbook's, as is `epsilon`.
    """
    v0 = load(values, node - 2 * stride)
    v1 = load(values, node - stride)
    v2 = load(values, node)
    v3 = load(values, node + stride)
    v4 = load(values, node + 2 * stride)
    v5 = load(values, node + 3 * stride)
    before, middle, after = v2 - v1, v3 - v2, v4 - v3
    a, b, c, d = before - (v1 - v0), middle - before, after - middle, (v5 - v4) - after
    ab, bc, cd = a - b, b - c, c - d

    bend0, bend1, bend2 = a - 3 * b, b + c, 3 * c - d
    rough0 = epsilon + 13 / 3 * ab * ab + bend0 * bend0
    rough1 = epsilon + 13 / 3 * bc * bc + bend1 * bend1
    rough2 = epsilon + 13 / 3 * cd * cd + bend2 * bend2

    # The weights 1 / rough**2 over their common denominator, which cancels.
    square0, square1, square2 = rough0 * rough0, rough1 * rough1, rough2 * rough2
    weight0, weight2 = square1 * square2, square0 * square1
    central = 6 * square0 * square2
    shift0, shift2 = weight0 * (ab - bc), weight2 * (bc - cd)

    right = (shift2 + 1.5 * shift0) / (central + weight2 + 3 * weight0) - (b + 0.5 * c)
    left = (c + 0.5 * b) - (shift0 + 1.5 * shift2) / (central + weight0 + 3 * weight2)
    return middle + 1 / 3 * right, middle + 1 / 3 * left
