"""What a certificate must allow for, beyond the game itself."""

from typing import NamedTuple


class Doubt(NamedTuple):
    """Times in s; the errors bound each vehicle's state on each axis, in m and m/s."""

    reaction_time: float
    own_age: float
    position_error: float
    velocity_error: float
