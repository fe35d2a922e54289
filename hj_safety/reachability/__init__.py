"""Hamilton-Jacobi reachability for decoupled systems (Chen and Tomlin, 2015)."""

from hj_safety.reachability.grid import Grid
from hj_safety.reachability.solution import Solution
from hj_safety.reachability.solver import solve
from hj_safety.reachability.subsystem import Subsystem

__all__ = ["Grid", "Solution", "Subsystem", "solve"]
