"""The flight dynamics that the simulator nodes offer."""

from numpy.typing import ArrayLike

from hj_safety import Problem
from hj_safety.simulation.airframes import AIRFRAMES, Airframe
from hj_safety.simulation.plan import POINT_MASS
from hj_safety.simulation.vehicles import PointMass, Vehicle

MODELS = (POINT_MASS, *AIRFRAMES)


def build_vehicle(model: str, state: ArrayLike, problem: Problem) -> Vehicle:
    """Return a RotorPy airframe, or a point mass whose lag takes half of the reaction time."""
    if model in AIRFRAMES:
        return Airframe(model, state)
    return PointMass(state, lag=problem.reaction_time / 2)
