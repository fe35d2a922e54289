"""What to fly when nothing is certified.

Against the worst that the others could do, every manoeuvre then loses, so ranking them that way
says little. They are ranked instead against what the others are doing: holding their velocities.
"""

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.doubt import Doubt
from hj_safety.filter.envelope import clip, wall_distance
from hj_safety.filter.fronts import accelerate
from hj_safety.filter.gaps import OWN_LEAST, TIMES
from hj_safety.filter.manoeuvres import away_from, nearest
from hj_safety.filter.model import FAR, HOLD, MINUS, OWN, PLUS, Model, sign
from hj_safety.filter.reconstruction import Ways, least_over_others

FORESIGHT = 1.0  # s
SAMPLES = 16
# A new manoeuvre must gain this much (m) over the one being flown, so that sides do not swap.
LOYALTY = 0.02


@kernel
def best_effort(
    model: Model, own: FloatArray, others: FloatArray, ages: FloatArray, doubt: Doubt, flying: Ways
) -> Ways:
    """Return the manoeuvre, braking included, with the widest predicted miss."""
    _predict_gaps(model, own, others, ages, doubt)
    threat = nearest(model, own, others)
    preferred = away_from(model, own, others[threat])
    best, enough = flying, -2 * FAR
    if flying[0] >= 0:
        minimum, threat = least_over_others(
            model.gaps, len(others), flying, SAMPLES, enough, threat
        )
        enough = minimum.value + LOYALTY
    for number in range(3**model.settings.dimensions):
        ways = (
            _option(preferred[0], number % 3),
            _option(preferred[1], number // 3 % 3),
            _option(preferred[2], number // 9),
        )
        minimum, threat = least_over_others(model.gaps, len(others), ways, SAMPLES, enough, threat)
        if minimum.value > enough:
            best, enough = ways, minimum.value + 1e-9
    return best


@kernel
def _option(preferred: int, rank: int) -> int:
    return preferred if rank == 0 else HOLD if rank == 1 else 1 - preferred


@kernel
def _predict_gaps(
    model: Model, own: FloatArray, others: FloatArray, ages: FloatArray, doubt: Doubt
) -> None:
    times, path = model.lines[TIMES], model.lines[OWN_LEAST]
    for sample in range(SAMPLES):
        times[sample] = doubt.reaction_time + FORESIGHT * sample / (SAMPLES - 1)
    for axis in range(model.settings.dimensions):
        for way in (MINUS, PLUS, HOLD):
            _predict_own(model, axis, way, own, doubt, times, path)
            for index in range(len(others)):
                gap, velocity = model.gaps[index, axis, way], others[index, 3 + axis]
                start = others[index, axis] - own[axis] + velocity * ages[index]
                side = 1.0 if start + velocity * times[0] > path[0] else -1.0
                for sample in range(SAMPLES):
                    offset = start + velocity * times[sample] - path[sample]
                    gap[sample] = side * offset - model.axes[axis].half_size
                    side = 1.0 if offset > 0 else -1.0


@kernel
def _predict_own(
    model: Model,
    axis: int,
    way: int,
    own: FloatArray,
    doubt: Doubt,
    times: FloatArray,
    path: FloatArray,
) -> None:
    """Fill `path` with the own displacement: coasting until the command acts, then flying it."""
    limits, velocity = model.limits[OWN, axis], own[3 + axis]
    side, final = sign(way), limits.speed
    if way == HOLD:
        side, final = (-1.0 if velocity > 0 else 1.0), 0.0
    lowest = -wall_distance(model, axis, -1.0, own, doubt)
    highest = wall_distance(model, axis, 1.0, own, doubt)
    coasted = velocity * (doubt.own_age + times[0])
    for sample in range(SAMPLES):
        duration = times[sample] - times[0]
        distance, _ = accelerate(side * velocity, limits.acceleration, final, duration)
        path[sample] = clip(coasted + side * distance, lowest, highest)
