"""Running a replay, and what comes of it."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

from hj_safety.errors import InputError
from hj_safety.filter import SafetyFilter
from hj_safety.filter.terms import Size, as_half_size
from hj_safety.problem import Problem
from hj_safety.recordings.motion import Motion
from hj_safety.recordings.recording import Progress, match
from hj_safety.recordings.series import Series
from hj_safety.replay.clearance import Clearance, Scenery, clearances
from hj_safety.replay.closed_loop import Simulated, closed_loop
from hj_safety.replay.decisions import Totals, total
from hj_safety.replay.flight import Flight
from hj_safety.replay.limits import Shown, measure
from hj_safety.replay.playback import open_loop
from hj_safety.replay.sensing import Sensing
from hj_safety.replay.separation import Approach, closest_approach
from hj_safety.replay.slowness import too_slow
from hj_safety.replay.unflown import UnflownFilter
from hj_safety.supervisor import Fault, Settings, Source, Supervisor
from hj_safety.supervisor.surroundings import Senses


@dataclass(frozen=True, eq=False)
class Pair:
    """Two vehicles, and how close they came."""

    vehicles: tuple[int, int]  # their places in `flight.vehicles`, rising; the own is 0
    simulated: bool  # whether the first flies the closed loop's path, or as recorded
    box: Size  # the half-sizes of their collision box
    approach: Approach


@dataclass(frozen=True)
class Outcome:
    """A finished replay."""

    flight: Flight
    problem: Problem
    decisions: Series
    totals: Totals
    faults: Counter[tuple[str, Fault]]
    shown: tuple[Shown, ...]  # by each vehicle as recorded, the own first
    pairs: tuple[Pair, ...]  # the own vehicle's as recorded, as simulated, and then the others'
    simulated: Simulated | None
    settings: Settings
    peers: tuple[str, ...]
    scenery: Scenery | None = None
    clearances: tuple[Clearance, ...] = ()  # the own vehicle's as recorded, and as simulated

    @property
    def own_motion(self) -> Motion:
        """The path on which the decisions were taken."""
        return self.simulated.motion if self.simulated else self.flight.own.motion

    def own_pairs(self, simulated: bool) -> list[Pair]:
        """Return the own vehicle's pair with each other vehicle, in one of its two flights."""
        return [one for one in self.pairs if one.vehicles[0] == 0 and one.simulated == simulated]


def replay(
    flight: Flight,
    guard: SafetyFilter,
    settings: Settings | None = None,
    *,
    optional: Sequence[str] = (),
    peers: Sequence[str] = (),
    half_sizes: Sequence[tuple[str, Size]] = (),
    simulate: bool = False,
    senses: Senses | None = None,
    progress: Progress = lambda _: None,
) -> Outcome:
    """Run a flight through the node's supervisor.

    `optional` names the vehicles that may be away, and `peers` those that run the same filter.
    `half_sizes` names those whose collision box with the own vehicle is not the problem's.
    With `senses`, even empty ones, the own path is held against them and the fence too.
    """
    problem = guard.problem
    away, equal = _named(flight, "--optional", optional), _named(flight, "--peer", peers)
    sizes = {
        name: as_half_size(size, f"--half-size of {word}", problem.axes)
        for word, size in half_sizes
        for name in _named(flight, "the name in --half-size", [word])
    }
    boxes = [sizes.get(one.name, problem.collision_half_size) for one in flight.vehicles]
    others = range(1, len(flight.vehicles))

    def pair(i: int, j: int, flown: Motion | None = None) -> Pair:
        box = _box_between(boxes[i], boxes[j], boxes[0]) if i else boxes[j]
        paths = (flown or flight.vehicles[i].motion, flight.vehicles[j].motion)
        return Pair((i, j), flown is not None, box, closest_approach(*paths, box))

    pairs = [pair(0, j) for j in others]
    _check_overlap(flight, pairs)
    guard = guard if simulate else UnflownFilter(guard)
    guard.reset()
    sources = [
        Source(name, optional=name in away, peer=name in equal, half_size=sizes.get(name, ()))
        for name in (other.name for other in flight.others)
    ]
    own, frame = Source(flight.own.name), flight.scans.frame if flight.scans else ""
    supervisor = Supervisor(guard, own, sources, settings, frame=frame, senses=senses)
    sensing = Sensing(flight, supervisor, simulate)
    playing = flight, supervisor, progress, sensing.inputs
    simulated = closed_loop(*playing) if simulate else None
    decisions = simulated.decisions if simulated else open_loop(*playing)
    totals = total(decisions)
    if not totals.commands:
        faults = ", ".join(f"{name}: {fault.value}" for name, fault in supervisor.faults.counts)
        slow = too_slow(flight, supervisor.settings).get(flight.own.name)
        raise InputError(
            f"{flight.paths[0]}: the filter never had a usable state of {flight.own.name}"
            + (f": {slow}" if slow else f" ({faults})")
        )
    pairs += [pair(0, j, simulated.motion) for j in others] if simulated else []
    pairs += [pair(i, j) for i, j in combinations(others, 2)]
    limits = (problem.own, *(problem.other for _ in flight.others))
    scenery, cleared = None, []
    if supervisor.surroundings:
        scenery = Scenery(guard.fence, supervisor.surroundings.static, sensing.returns)
        cleared = clearances(scenery, flight.own.motion, False, boxes[0])
        cleared += clearances(scenery, simulated.motion, True, boxes[0]) if simulated else []
    return Outcome(
        flight=flight,
        problem=problem,
        decisions=decisions,
        totals=totals,
        faults=supervisor.faults.counts,
        shown=tuple(map(measure, flight.vehicles, limits)),
        pairs=tuple(pairs),
        simulated=simulated,
        settings=supervisor.settings,
        peers=tuple(source.name for source in sources if source.peer),
        scenery=scenery,
        clearances=tuple(cleared),
    )


def conclude(flight: Flight, problem: Problem, decisions: Series, peers: Sequence[str]) -> Outcome:
    """Return the outcome of a flight of like vehicles, whose decisions were taken elsewhere."""
    box, vehicles = problem.collision_half_size, flight.vehicles
    pairs = (
        Pair((i, j), False, box, closest_approach(vehicles[i].motion, vehicles[j].motion, box))
        for i, j in combinations(range(len(vehicles)), 2)
    )
    shown = tuple(measure(each, problem.own) for each in vehicles)
    figures = total(decisions), Counter[tuple[str, Fault]](), shown, tuple(pairs)
    return Outcome(flight, problem, decisions, *figures, None, Settings(), tuple(peers))


def _box_between(one: Size, two: Size, usual: Size) -> Size:
    """Return the box of two other vehicles from each one's box with the own.

    A half-size is the sum of two vehicles' radii, and the usual one is taken as twice the own's.
    That can overrate the own radius, so the result is never less than the smaller of the two.
    """
    axes = zip(one, two, usual, strict=True)
    return tuple(max(round(a + b - twice_own, 9), min(a, b)) for a, b, twice_own in axes)


def _named(flight: Flight, flag: str, words: Sequence[str]) -> set[str]:
    """Return the other vehicles that an option names. `all` is all, unless one is called that."""
    names, found = [other.name for other in flight.others], set()
    for word in words:
        if name := match(word, names):
            found.add(name)
        elif word == "all":
            found.update(names)
        else:
            raise InputError(f"{flag} is {word!r}; it must be all, or one of {', '.join(names)}")
    return found


def _check_overlap(flight: Flight, pairs: Sequence[Pair]) -> None:
    """Refuse to call two vehicles clear of each other if they were never seen together."""
    own = flight.own.samples
    for other, pair in zip(flight.others, pairs, strict=True):
        if pair.approach.distance == math.inf:
            theirs = other.samples
            raise InputError(
                f"{flight.own.name} ({own.start:.3f} to {own.end:.3f} s) and {other.name} "
                f"({theirs.start:.3f} to {theirs.end:.3f} s) are never recorded at the same time; "
                "check their units of time, and if you know an offset between their clocks, give "
                f"it with --time-offset {other.name}=SECONDS"
            )
