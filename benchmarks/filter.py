"""One whole `decide` call from Python, beside cbfpy's filter call and a SciPy look-up.

Needs the `bench` extra. Contenders take turns in short blocks, so that load hits all alike.
"""

import argparse
import json
import os
import time
from collections.abc import Callable
from functools import partial

# The settings that cbfpy recommends for a CPU.
os.environ.setdefault("JAX_ENABLE_X64", "1")
os.environ.setdefault("JAX_PLATFORMS", "cpu")
os.environ.setdefault("XLA_FLAGS", "--xla_cpu_multi_thread_eigen=false")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import jax.numpy as jnp
import numpy as np
from cbfpy import CBF, CBFConfig
from scipy.interpolate import RegularGridInterpolator

from hj_safety import Problem, SafetyFilter, Tables
from hj_safety.arrays import FloatArray
from hj_safety.locations import share_directory

Call = Callable[[FloatArray, FloatArray, FloatArray], object]
SCENES, ROUNDS = 250, 40
OURS = "decide, 1 other"


class Obstacle(CBFConfig):
    """A 3D double integrator and one moving sphere, in relative coordinates."""

    def __init__(self, problem: Problem) -> None:
        self.radius = max(problem.collision_half_size)
        limit = np.array(problem.own.max_acceleration)
        super().__init__(n=6, m=3, u_min=-limit, u_max=limit)

    def f(self, z: jnp.ndarray) -> jnp.ndarray:
        return jnp.concatenate((z[3:], jnp.zeros(3)))

    def g(self, z: jnp.ndarray) -> jnp.ndarray:
        return jnp.eye(6, 3, -3)

    def h_2(self, z: jnp.ndarray) -> jnp.ndarray:
        return jnp.array([jnp.linalg.norm(z[:3]) - self.radius])


def cbfpy_call(problem: Problem) -> Call:
    cbf = CBF.from_config(Obstacle(problem))
    return lambda own, others, nominal: np.asarray(cbf.safety_filter(own - others[0], nominal))


def among_peers(tables: Tables) -> Call:
    return partial(SafetyFilter(tables).decide, peers=True)


def scipy_call(tables: Tables) -> Call:
    """Return the look-up alone of the six curves V_i^s(t), with no reconstruction after it."""
    interpolators = [
        RegularGridInterpolator(
            (own.velocities[::4], other.velocities[::4]),
            own.values[::4, None] - other.values[None, ::4],
            bounds_error=False,
            fill_value=None,
        )
        for own, other in zip(tables.own, tables.other, strict=True)
    ]

    def look_up(own: FloatArray, others: FloatArray, _: FloatArray) -> object:
        return [
            table([(mine, theirs), (-mine, -theirs)])
            for table, mine, theirs in zip(interpolators, own[3:], others[0, 3:], strict=True)
        ]

    return look_up


def scenes(problem: Problem, others: int, reach: float) -> list[tuple[FloatArray, ...]]:
    """Return random (own, others, nominal), with the others within `reach` m on each axis."""
    random = np.random.default_rng(0)
    span = np.array([reach] * 3 + list(problem.other.max_speed))
    return [
        (
            random.uniform(-span, span) * [0, 0, 0, 1, 1, 1],
            random.uniform(-span, span, (others, 6)),
            random.uniform(-2, 2, 3),
        )
        for _ in range(SCENES)
    ]


def measure() -> dict[str, dict[str, float]]:
    problem = Problem.load(share_directory() / "precompute" / "x500.yaml")
    tables = Tables.solve(problem)
    pairs = scenes(problem, 1, 5)
    contenders: dict[str, tuple[Call, list[tuple[FloatArray, ...]]]] = {
        OURS: (SafetyFilter(tables).decide, pairs),
        "cbfpy safety_filter": (cbfpy_call(problem), pairs),
        "SciPy look-up": (scipy_call(tables), pairs),
        "decide, 64 others in 60 m": (SafetyFilter(tables).decide, scenes(problem, 64, 30)),
        "decide, 64 others in 16 m": (SafetyFilter(tables).decide, scenes(problem, 64, 8)),
        "decide, 1 peer": (among_peers(tables), pairs),
        "decide, 64 peers in 60 m": (among_peers(tables), scenes(problem, 64, 30)),
        "decide, 64 peers in 16 m": (among_peers(tables), scenes(problem, 64, 8)),
    }
    samples: dict[str, list[int]] = {name: [] for name in contenders}
    for _ in range(1 + ROUNDS):
        for name, (call, inputs) in contenders.items():
            for own, others, nominal in inputs:
                start = time.perf_counter_ns()
                call(own, others, nominal)
                samples[name].append(time.perf_counter_ns() - start)
    # The first round compiles and warms up.
    levels = {name: np.percentile(ns[SCENES:], [50, 99]) / 1e3 for name, ns in samples.items()}
    keys = ("p50_us", "p99_us", "p50_ratio", "p99_ratio")
    return {
        name: dict(zip(keys, map(float, [*level, *(level / levels[OURS])]), strict=True))
        for name, level in levels.items()
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", action="store_true", help="print only JSON")
    as_json = parser.parse_args().json
    results = measure()
    if as_json:
        print(json.dumps(results, indent=2))
        return
    print(f"{'':28}{'p50 us':>10}{'p99 us':>10}{'p50 ratio':>10}{'p99 ratio':>10}")
    for name, row in results.items():
        print(f"{name:28}" + "".join(f"{number:10.1f}" for number in row.values()))
    print("Targets: cbfpy at least 20 times our cost; 64 peers in 60 m at most 4 times one.")


if __name__ == "__main__":
    main()
