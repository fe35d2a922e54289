"""Each mistake gets one line that names its cause."""

import numpy as np
import pytest
from games import TIMES, double_integrator, line, one_sided

from hj_safety import InputError
from hj_safety.reachability import Grid, full_system, reconstruct, solve, union


def refused(cause, function, *arguments, **options):
    with pytest.raises(InputError, match=cause) as caught:
        function(*arguments, **options)
    return "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([0], [1, 1], [5, 5]), "1, 2 and 2 entries"),
        (([0] * 7, [1] * 7, [5] * 7), "7 dimensions"),
        (([1], [0], [5]), "lower below upper"),
        (([0], [np.inf], [5]), "finite"),
        (([0], [1], [1]), r"shape\[0\] is 1"),
        (([0], [1], [5.5]), "whole numbers"),
        ((0, 1, 5), "list of numbers"),
        (([0], [1], [5], [1]), "periodic"),
        (([0, 0], [1, 1], [5, 5], [False, True]), "periodic"),
    ],
)
def test_a_wrong_grid_is_refused(arguments, cause):
    assert refused(cause, Grid, *arguments)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"dynamics": lambda x, u, d: [x[1]]}, "returned 1 derivatives"),
        ({"dynamics": lambda x, u, d: [x[1], np.ones(41)]}, r"dynamics\[1\] has shape \(41,\)"),
        ({"dynamics": lambda x, u, d: [1 / x[1], u[0]]}, r"dynamics\[0\] is inf at x = \(-8, 0\)"),
        ({"dynamics": lambda x, u, d: [x[1], np.sqrt(x[0])]}, r"dynamics\[1\] is nan"),
        ({"dynamics": lambda x, u, d: [x[1], u[1]]}, "1 controls"),
        ({"dynamics": lambda x, u, d: [x[1], u[0] ** 2]}, "not affine"),
        ({"dynamics": lambda x, u, d: [x[1], u[0] * d[0]]}, "not affine"),
        ({"dynamics": lambda x, u, d: [1e12 * x[1], u[0]]}, "time steps"),
        ({"dynamics": None}, "give a function"),
        ({"control": (-1, 1)}, "pair for each input"),
        ({"control": [(1, -1)]}, "above its upper bound"),
        ({"disturbance": [(0, np.inf)]}, r"disturbance\[0\]'s upper bound is inf"),
        ({"target": lambda x: np.log(x[0])}, "target is nan"),
        ({"target": lambda x: x[0] > 0}, "real numbers"),
        ({"target": lambda x: x[2]}, "target failed"),
        ({"constraint": lambda x: None}, "constraint is not"),
        ({"goal": "win"}, "'avoid' or 'reach'"),
    ],
)
def test_a_wrong_subsystem_is_refused(changes, cause):
    assert refused(cause, lambda: solve(double_integrator(**changes), 1))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"times": -1}, "at least 0"),
        ({"times": [0, 1, 1]}, r"times\[2\]"),
        ({"times": np.nan}, "finite"),
        ({"times": []}, "one number"),
        ({"cfl": 2}, "at most 1"),
        ({"dtype": int}, "float32 or float64"),
        ({"threads": 0}, "1 or more"),
    ],
)
def test_wrong_options_are_refused(options, cause):
    assert refused(cause, solve, double_integrator(), **{"times": 1} | options)


def test_a_grid_too_large_for_memory_is_refused_before_any_function_is_called():
    assert refused("GB of memory", solve, double_integrator(pytest.fail, nodes=10**7), 1)


@pytest.mark.parametrize("tube", [False, True])
def test_a_solve_that_diverges_is_an_error(tube):
    runaway = line(lambda x: x[0], dynamics=lambda x, u, d: [50 * x[0]])
    assert refused("diverged", solve, runaway, 3, tube=tube, dtype=np.float32)


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda v: v.value([0, 0, 0]), "4 coordinates"),
        (lambda v: v.value([0, 0, np.nan, 0]), "finite"),
        (lambda v: v.gradient([0, 0, 0, 6.1]), "6.1 lies outside"),
        (lambda v: v.controls([0, 0, 0, 0], time=2), "outside the solved times"),
        (lambda v: v.value([0, 0, 0, 0], time=np.nan), "outside the solved times"),
        (lambda v: v.region([0, 1], 0, 0), "4 arguments"),
        (lambda v: v.region(*[np.zeros(10**4)] * 4), "GB of memory"),
        (lambda v: union([v, one_sided(1, 1.0)]), "2 of the state's 4"),
        (lambda v: union([v, (one_sided(1, 1.0), [3, 2])]), "rising order"),
        (lambda v: union([]), "no members"),
    ],
)
def test_a_wrong_question_is_refused(ask, cause):
    assert refused(cause, ask, reconstruct([one_sided(1, 1.0)] * 2))


def test_parts_that_do_not_make_a_whole_are_refused():
    game = double_integrator(nodes=5)
    assert refused("is a tube", reconstruct, [solve(game, TIMES, tube=True)])
    assert refused("differ in their times", reconstruct, [solve(game, TIMES), solve(game, 1.5)])
    assert refused("minimum over all times", reconstruct, [solve(game, 1.5)])
    assert refused("results of solve", reconstruct, [game])
    assert refused("one Subsystem at a time", solve, [game, game], 1)
    assert refused("make them agree", full_system, [game, double_integrator(goal="reach")])
