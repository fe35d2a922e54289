"""One call's inputs, as the kernels pass them around."""

from typing import NamedTuple

from hj_safety.arrays import FloatArray


class Scene(NamedTuple):
    """The states, and all that a certificate must allow for beyond the game itself."""

    own: FloatArray
    others: FloatArray
    ages: FloatArray  # s, one an other.
    own_age: float  # s
    position_error: float  # m, of each vehicle on each axis.
    velocity_error: float  # m/s, likewise.
    reaction_time: float  # s
    settling: float  # s: the time constant of the envelope's laws, or 0 for the ideal manoeuvre.
    two_sided: bool  # Whether being still behind another vehicle counts as a gap.
