"""Telling when a vehicle has come to rest short of where its planner wants to go."""

from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.model import Record, clip
from hj_safety.filter.policy.tuning import PAUSE, STILL


@kernel
def is_blocked(scene: Record, guide: Record, held: bool) -> bool:
    """Return whether it has been `held` in one place for a pause. Speeds are too noisy to tell.

    That place may creep, as a vehicle that settles does.
    """
    stays, creep = held, STILL / 2 * min(scene.elapsed, PAUSE / 2)
    for axis in range(3):
        strayed = scene.own[axis] - guide.resting_place[axis]
        stays &= abs(strayed) <= STILL * PAUSE / 2 + 2 * scene.position_error[axis]
        guide.resting_place[axis] += clip(strayed, -creep, creep)
    guide.rested = guide.rested + min(scene.elapsed, PAUSE / 2) if stays else 0.0
    for axis in range(3 * (not stays)):
        guide.resting_place[axis] = scene.own[axis]
    return bool(guide.rested >= PAUSE)
