"""The Hamiltonian, max over u of min over d of p . f(x, u, d), in closed form on a grid.

With affine dynamics and box bounds each input sits at one end of its range, so

    H(x, p) = sum over axes i of (drift_i p_i + gain_i |p_i|) + sum over couplings of +-|push . p|

An input that pushes along one axis only goes into that axis's gain. There the two players cancel,
which lowers the dissipation and lengthens the time step. Any other input is a coupling.
"""

from dataclasses import dataclass

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.reachability.sampling import affine_parts
from hj_safety.reachability.subsystem import Subsystem


@dataclass(frozen=True)
class Coupling:
    """An input that pushes along several axes at once."""

    sign: int
    pushes: dict[int, FloatArray]


@dataclass(frozen=True)
class Hamiltonian:
    """Coefficients for each axis. Each has size 1 in the dimensions that it does not depend on."""

    drift: list[FloatArray]
    gain: list[FloatArray]
    couplings: list[Coupling]
    dissipation: list[FloatArray]  # local Lax-Friedrichs: a bound on |dH/dp_i| at each node


def sample_hamiltonian(subsystem: Subsystem) -> Hamiltonian:
    """Return the Hamiltonian's coefficients on the subsystem's grid."""
    drift, inputs = affine_parts(subsystem, subsystem.grid.mesh)
    drift = [_compact(speed) for speed in drift]
    gain: list[FloatArray] = [np.zeros([1] * len(drift)) for _ in drift]
    couplings = []
    for each in inputs:
        pushes = {axis: _compact(push) for axis, push in enumerate(each.pushes) if push.any()}
        if len(pushes) > 1:
            couplings.append(Coupling(each.sign, pushes))
            continue
        for axis, push in pushes.items():
            gain[axis] = gain[axis] + each.sign * np.abs(push)
    dissipation = [
        np.abs(drift[axis])
        + np.abs(gain[axis])
        + sum(np.abs(coupling.pushes.get(axis, 0.0)) for coupling in couplings)
        for axis in range(len(drift))
    ]
    return Hamiltonian(drift, gain, couplings, dissipation)


def _compact(array: FloatArray) -> FloatArray:
    """Drop the dimensions along which an array varies by rounding alone."""
    for axis in range(array.ndim):
        first = array.take([0], axis)
        if array.shape[axis] > 1 and (np.abs(array - first) <= 1e-12 * np.abs(first)).all():
            array = first
    return array
