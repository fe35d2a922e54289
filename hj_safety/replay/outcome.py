"""Running a replay, and what comes of it."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from hj_safety.errors import InputError
from hj_safety.filter import SafetyFilter
from hj_safety.problem import Problem
from hj_safety.recordings.motion import Motion
from hj_safety.recordings.recording import Progress
from hj_safety.recordings.series import Series
from hj_safety.replay.closed_loop import Simulated, closed_loop
from hj_safety.replay.decisions import Totals, total
from hj_safety.replay.flight import Flight
from hj_safety.replay.limits import Shown, measure
from hj_safety.replay.playback import open_loop
from hj_safety.replay.separation import Approach, closest_approach
from hj_safety.supervisor import Fault, Settings, Source, Supervisor


@dataclass(frozen=True)
class Outcome:
    """A finished replay."""

    flight: Flight
    problem: Problem
    decisions: Series
    totals: Totals
    faults: Counter[tuple[str, Fault]]
    shown: tuple[Shown, ...]  # by each vehicle as recorded, the own first
    recorded: tuple[Approach, ...]  # to each other vehicle, as recorded
    approaches: tuple[Approach, ...]  # the same, but as simulated in a closed loop
    simulated: Simulated | None

    @property
    def own_motion(self) -> Motion:
        """The path on which the decisions were taken."""
        return self.simulated.motion if self.simulated else self.flight.own.motion


def replay(
    flight: Flight,
    guard: SafetyFilter,
    settings: Settings | None = None,
    *,
    optional: Sequence[str] = (),
    simulate: bool = False,
    progress: Progress = lambda _: None,
) -> Outcome:
    """Run a flight through the node's supervisor. `optional` names vehicles that may be away."""
    problem = guard.problem
    names = [other.name.lstrip("/") for other in flight.others]
    away = {name.lstrip("/") for name in optional}
    if unknown := sorted(away - set(names)):
        raise InputError(f"--optional is {unknown[0]!r}; it must be one of {', '.join(names)}")
    recorded = _approaches(flight, flight.own.motion, problem)
    _check_overlap(flight, recorded)
    guard.reset()
    sources = [Source(one.name, optional=one.name.lstrip("/") in away) for one in flight.others]
    supervisor = Supervisor(guard, Source(flight.own.name), sources, settings)
    simulated = closed_loop(flight, supervisor, progress) if simulate else None
    decisions = simulated.decisions if simulated else open_loop(flight, supervisor, progress)
    totals = total(decisions)
    if not totals.commands:
        faults = ", ".join(f"{name}: {fault.value}" for name, fault in supervisor.faults.counts)
        raise InputError(
            f"{flight.paths[0]}: the filter never had a usable state of {flight.own.name} "
            f"({faults}); for sparse samples, raise the time-outs with --set own_timeout=SECONDS "
            "--set other_timeout=SECONDS"
        )
    limits = (problem.own, *(problem.other for _ in flight.others))
    return Outcome(
        flight=flight,
        problem=problem,
        decisions=decisions,
        totals=totals,
        faults=supervisor.faults.counts,
        shown=tuple(map(measure, flight.vehicles, limits)),
        recorded=recorded,
        approaches=_approaches(flight, simulated.motion, problem) if simulated else recorded,
        simulated=simulated,
    )


def _approaches(flight: Flight, own: Motion, problem: Problem) -> tuple[Approach, ...]:
    box = problem.collision_half_size
    return tuple(closest_approach(own, other.motion, box) for other in flight.others)


def _check_overlap(flight: Flight, approaches: Sequence[Approach]) -> None:
    """Refuse to call two vehicles clear of each other if they were never seen together."""
    own = flight.own.samples
    for other, approach in zip(flight.others, approaches, strict=True):
        if approach.distance == math.inf:
            theirs = other.samples
            raise InputError(
                f"{flight.own.name} ({own.start:.3f} to {own.end:.3f} s) and {other.name} "
                f"({theirs.start:.3f} to {theirs.end:.3f} s) are never recorded at the same time; "
                f"--time-offset {other.name}={own.start - theirs.start:.3f} starts them together"
            )
