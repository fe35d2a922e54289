"""Many trials, on several processes, and their figures."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
from tqdm import tqdm

from hj_safety.arrays import FloatArray
from hj_safety.filter import SafetyFilter
from hj_safety.simulation.plan import POINT_MASS, Plan
from hj_safety.simulation.trial import Outcome, fly_trial
from hj_safety.tables import Tables

_worker_guard: SafetyFilter


@dataclass(frozen=True)
class Summary:
    """The figures of a set of trials. Distances are in m."""

    trials: int
    collisions: int
    min_clearance: float
    median_clearance: float
    intervention_share: float
    """Of all the time flown."""
    median_detour: float | None
    top_speed_share: float
    lapsed: int

    @classmethod
    def of(cls, outcomes: list[Outcome]) -> "Summary":
        """Summarise one or more trials."""

        def column(name: str) -> FloatArray:
            return np.array([getattr(outcome, name) for outcome in outcomes], dtype=float)

        clearances, detours = column("clearance"), column("detour")
        return cls(
            trials=len(outcomes),
            collisions=sum(outcome.collided for outcome in outcomes),
            min_clearance=float(clearances.min()),
            median_clearance=float(np.median(clearances)),
            intervention_share=float(column("intervening").sum() / column("duration").sum()),
            median_detour=None if np.isnan(detours).all() else float(np.nanmedian(detours)),
            top_speed_share=float(column("top_speed").max()),
            lapsed=int(column("lapsed").sum()),
        )


def run_trials(
    tables: Tables,
    plan: Plan,
    seeds: range,
    *,
    smooth: bool = False,
    jobs: int = 1,
    progress: bool = False,
) -> list[Outcome]:
    """Return each seed's outcome, in order. The result does not depend on `jobs`."""
    outcomes = _fly_all(tables, plan, seeds, smooth, jobs)
    hidden = None if progress else True  # None: shown on a terminal only
    return list(tqdm(outcomes, total=len(seeds), unit="trial", leave=False, disable=hidden))


def by_scenario(plan: Plan, outcomes: list[Outcome]) -> dict[str, list[Outcome]]:
    """Group outcomes, in the plan's order, leaving out scenarios that were not flown."""
    groups: dict[str, list[Outcome]] = {scenario: [] for scenario in plan.scenarios}
    for outcome in outcomes:
        groups[plan.scenario(outcome.seed)].append(outcome)
    return {scenario: group for scenario, group in groups.items() if group}


def _fly_all(
    tables: Tables, plan: Plan, seeds: range, smooth: bool, jobs: int
) -> Iterator[Outcome]:
    # The first trial is flown here in any case, so that workers find everything compiled.
    guard, here = SafetyFilter(tables, smooth=smooth), 1 if jobs > 1 else len(seeds)
    for seed in seeds[:here]:
        yield fly_trial(guard, tables.endless, plan, seed).outcome
    if here >= len(seeds):
        return
    spawn = multiprocessing.get_context("spawn")  # A fork would copy the solver's thread pool.
    pool = ProcessPoolExecutor(jobs, spawn, _start_worker, (tables, smooth))
    try:
        chunk = 100 if plan.vehicle == POINT_MASS else 1
        yield from pool.map(partial(_fly, tables.endless, plan), seeds[here:], chunksize=chunk)
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker(tables: Tables, smooth: bool) -> None:
    global _worker_guard
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent ends the run.
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    _worker_guard = SafetyFilter(tables, smooth=smooth)


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _fly(endless: bool, plan: Plan, seed: int) -> Outcome:
    return fly_trial(_worker_guard, endless, plan, seed).outcome
