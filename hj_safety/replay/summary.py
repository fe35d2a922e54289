"""A replay's figures, in the form that `--json` prints."""

import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.replay.closed_loop import PERIOD
from hj_safety.replay.decisions import avoiding_for
from hj_safety.replay.doubts import doubts
from hj_safety.replay.flight import Flight
from hj_safety.replay.limits import Shown, Usage
from hj_safety.replay.outcome import Outcome, Pair
from hj_safety.replay.slowness import too_slow
from hj_safety.supervisor import Fault

VERSION = 1

Summary = dict[str, Any]

_NOTABLE_BLINDNESS = 0.5  # s; streams never begin and end at quite the same moment


def summarise(outcome: Outcome) -> Summary:
    """Return the figures. Times are in seconds from the start; what is not finite is None."""
    flight, totals, start = outcome.flight, outcome.totals, outcome.flight.start
    unknowns, doubted = doubts(outcome)
    ours = outcome.own_pairs(bool(outcome.simulated))
    pairs = _pairs(flight, [*ours, *(one for one in outcome.pairs if one.vehicles[0])], doubted)
    collision = min((one.approach.collision_time for one in ours), default=math.inf)
    counting = [one for one in outcome.clearances if one.simulated == bool(outcome.simulated)]
    breached = any(one.breach_time < math.inf for one in counting)
    closed_loop = None
    if outcome.simulated:
        recorded = outcome.own_pairs(simulated=False)
        closed_loop = {
            "max_deviation": _number(outcome.simulated.max_deviation),
            "recorded": _closeness(flight, recorded) | {"pairs": _pairs(flight, recorded, doubted)},
        }
    faults: dict[str, dict[str, int]] = {}
    slow = too_slow(flight, outcome.settings)
    for (source, fault), count in sorted(outcome.faults.items()):
        # Poses that are further apart than the time-out never give the supervisor a state.
        name = "too_slow" if source in slow and fault is Fault.NEVER_HEARD else fault.value
        faults.setdefault(source, {})[name] = count
    return {
        "version": VERSION,
        "own": flight.own.name,
        "others": [other.name for other in flight.others],
        "peers": list(outcome.peers),
        "partial": bool(flight.damage),
        "start_time": _number(start),
        "duration": _number(flight.end - start),
        **_closeness(flight, ours),
        "clear": not (unknowns or breached or any(pair["collided"] for pair in pairs)),
        "unknowns": unknowns,
        "pairs": pairs,
        "surroundings": [
            {
                "name": one.name,
                "simulated": one.simulated,
                "min_distance": _number(one.distance),
                "min_distance_time": _number(one.time - start),
                "breach_time": _number(one.breach_time - start),
            }
            for one in sorted(outcome.clearances, key=lambda one: one.distance)
        ],
        "unobserved_time": _number(max(_unobserved(outcome), default=0.0)),
        "first_avoid_time": _number(totals.first_avoid - start),
        "warning_time": _number(avoiding_for(outcome.decisions, collision)),
        "avoid_fraction": _number(totals.avoiding / totals.commands, 9),
        "fallback_fraction": _number(totals.fallbacks / totals.commands, 9),
        "interventions": totals.interventions,
        "min_value": _number(totals.min_value),
        "closed_loop": closed_loop,
        "limits": {
            vehicle.name: _limits(shown)
            for vehicle, shown in zip(flight.vehicles, outcome.shown, strict=True)
        },
        "faults": faults,
        "assumptions": _assumptions(outcome),
        "damage": list(flight.damage),
        "decisions": {
            "count": totals.commands,
            "statuses": dict(sorted(totals.statuses.items())),
            "mean_command": _numbers(totals.effort[0] / totals.commands),
            "mean_absolute_command": _numbers(totals.effort[1] / totals.commands),
            "digest": totals.digest,
            "changes": [[_number(time - start), name] for time, name in totals.changes],
        },
    }


def _closeness(flight: Flight, pairs: Sequence[Pair]) -> Summary:
    approaches = [pair.approach for pair in pairs]
    if not approaches:
        nothing = dict.fromkeys(("min_distance", "min_distance_time", "nearest", "collision_time"))
        return nothing | {"collided": False}
    nearest = int(np.argmin([approach.distance for approach in approaches]))
    collision = min(approach.collision_time for approach in approaches)
    return {
        "min_distance": _number(approaches[nearest].distance),
        "min_distance_time": _number(approaches[nearest].time - flight.start),
        "nearest": flight.others[nearest].name,
        "collided": math.isfinite(collision),
        "collision_time": _number(collision - flight.start),
    }


def _pairs(flight: Flight, pairs: Sequence[Pair], doubted: Collection[Pair]) -> list[Summary]:
    """Return the figures of these pairs, the closest first."""
    start = flight.start
    return [
        {
            "vehicles": [flight.vehicles[index].name for index in pair.vehicles],
            "simulated": pair.simulated,
            "half_size": list(pair.box),
            "min_distance": _number(pair.approach.distance),
            "min_distance_time": _number(pair.approach.time - start),
            "collided": math.isfinite(pair.approach.collision_time),
            "collision_time": _number(pair.approach.collision_time - start),
            "collision_times": _numbers(pair.approach.collisions[:, 0] - start),
            "clear": not (len(pair.approach.collisions) or pair in doubted),
        }
        for pair in sorted(pairs, key=lambda pair: pair.approach.distance)
    ]


def _limits(shown: Shown) -> Summary:
    return {
        "top_speed": _number(shown.top_speed, 3),
        "speed": _usage(shown.speed),
        "acceleration": _usage(shown.acceleration),
    }


def _usage(usage: Usage) -> Summary:
    return {
        "assumed": _numbers(usage.limit),
        "shown": _numbers(usage.peak, 3),
        "violations": usage.broken,
        "violation_fraction": _number(usage.broken / max(usage.samples, 1)),
    }


def _unobserved(outcome: Outcome) -> list[float]:
    """Return for how much of the own flight the distance to each other vehicle is unknown."""
    own = outcome.flight.own.motion.series
    recorded = outcome.own_pairs(simulated=False)
    return [max(own.end - own.start - one.approach.observed, 0.0) for one in recorded]


def _assumptions(outcome: Outcome) -> list[str]:
    flight = outcome.flight
    notes = list(flight.assumptions)
    for vehicle, shown in zip(flight.vehicles, outcome.shown, strict=True):
        if shown.gaps:
            notes.append(
                f"{vehicle.name}: its path has {shown.gaps} gaps or jumps; nothing is interpolated "
                "across them"
            )
        if shown.velocity_mismatch is not None:
            notes.append(
                f"{vehicle.name}: its velocity does not fit its positions but is used as recorded; "
                "check its frame (--world-twist), its unit and the clock"
            )
    for other, seconds in zip(flight.others, _unobserved(outcome), strict=True):
        if seconds > _NOTABLE_BLINDNESS:
            notes.append(f"the distance to {other.name} is unknown for {seconds:.1f} s")
    if outcome.simulated:
        notes.append(
            f"{flight.own.name} is simulated as a point mass with a lag of "
            f"{outcome.simulated.lag:.3g} s, controlled at {1 / PERIOD:.0f} Hz; its nominal "
            "command tracks the recorded path"
            + ", in place of the recorded one"
            * (flight.nominal is not None)
        )
    else:
        if flight.nominal is None:
            notes.append("the nominal command is zero; --nominal names a recorded one")
        if outcome.totals.avoiding:
            notes.append(
                "the filter's commands were not flown, so no decision counts on them; "
                "--closed-loop shows whether they would have worked"
            )
    if not flight.others:
        notes.append("there is no other vehicle; --other names one")
    if outcome.scenery and outcome.scenery.returns:
        notes.append("only what the sensors saw is known, and only a sample of it is measured to")
        notes += ["the sensors see from the recorded path"] * bool(outcome.simulated)
    if outcome.peers:
        notes.append(
            f"{', '.join(outcome.peers)}: taken to run this filter too, although a recorded "
            "vehicle makes no room for the replayed one"
        )
    return notes


def _number(value: float, digits: int = 6) -> float | None:
    return round(float(value), digits) + 0.0 if math.isfinite(value) else None


def _numbers(values: FloatArray, digits: int = 6) -> list[float | None]:
    return [_number(value, digits) for value in values]
