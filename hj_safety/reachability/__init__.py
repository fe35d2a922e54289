"""Hamilton-Jacobi reachability for decoupled systems (Chen and Tomlin, 2015).

docs/library.md is the guide.
"""

from hj_safety.reachability.grid import Grid
from hj_safety.reachability.product import full_system
from hj_safety.reachability.reconstruction import reconstruct
from hj_safety.reachability.solution import Solution
from hj_safety.reachability.solver import solve
from hj_safety.reachability.subsystem import Subsystem
from hj_safety.reachability.unions import union
from hj_safety.reachability.value_function import ValueFunction

__all__ = [
    "Grid",
    "Solution",
    "Subsystem",
    "ValueFunction",
    "full_system",
    "reconstruct",
    "solve",
    "union",
]
