"""The flight dynamics that the simulator nodes offer."""

import numpy as np
from numpy.typing import ArrayLike

from hj_safety import Problem
from hj_safety.simulation.airframes import AIRFRAMES, Airframe
from hj_safety.simulation.plan import POINT_MASS
from hj_safety.simulation.vehicles import PointMass, Vehicle

MODELS = (POINT_MASS, *AIRFRAMES)


def build_vehicle(model: str, state: ArrayLike, problem: Problem) -> Vehicle:
    """Return a RotorPy airframe, or a point mass that responds as declared, in calm air.

    Where no lag is declared, it takes half of the reaction time.
    """
    if model in AIRFRAMES:
        return Airframe(model, state)
    own = problem.own
    # A planar problem's z is like its x.
    lag, drag, jerk = (np.resize(values, 3) for values in (own.lag, own.drag, own.max_jerk))
    lag = np.where(lag > 0, lag, problem.reaction_time / 2)
    return PointMass(state, 0.0, lag, drag, 0.0, jerk, own.shared_jerk, own.decoupled_tilt)
