"""Hamilton-Jacobi reachability for decoupled systems (Chen and Tomlin, 2015).

docs/library/guide.md is the guide.
"""

from hj_safety.reachability.grid import Grid
from hj_safety.reachability.input_sets import Ball, Ellipsoid
from hj_safety.reachability.reconstruction import reconstruct
from hj_safety.reachability.solution import Solution
from hj_safety.reachability.solver import solve
from hj_safety.reachability.subsystem import Subsystem
from hj_safety.reachability.trajectories import Trajectory, trajectory
from hj_safety.reachability.undivided import full_system
from hj_safety.reachability.unions import union
from hj_safety.reachability.value_function import ValueFunction

__all__ = [
    "Ball",
    "Ellipsoid",
    "Grid",
    "Solution",
    "Subsystem",
    "Trajectory",
    "ValueFunction",
    "full_system",
    "reconstruct",
    "solve",
    "trajectory",
    "union",
]
