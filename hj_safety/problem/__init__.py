"""What the user declares: the collision box, both vehicles' limits, and the timing."""

from hj_safety.problem.definition import Limits, Problem

__all__ = ["Limits", "Problem"]
