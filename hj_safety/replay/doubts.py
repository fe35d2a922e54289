"""What stands in the way of an all-clear, and for which pairs."""

import numpy as np

from hj_safety.replay.coverage import Side, coverage_doubts
from hj_safety.replay.outcome import Outcome, Pair
from hj_safety.replay.slowness import too_slow
from hj_safety.replay.units import unit_doubts


def doubts(outcome: Outcome) -> tuple[list[str], set[Pair]]:
    """Return the doubts, the likeliest root first, and the pairs that may have touched unseen."""
    flight, shown = outcome.flight, outcome.shown
    of_all = [*unit_doubts(flight.vehicles, shown), *flight.doubts]
    of_all += [f"the recording is damaged; {line}" for line in flight.damage[:1]]
    of_filter = _filter_doubts(outcome)
    sides = [Side(one, one.motion, seen) for one, seen in zip(flight.vehicles, shown, strict=True)]
    simulated = Side(flight.own, outcome.own_motion, shown[0])
    of_pairs: list[str] = []
    doubted: set[Pair] = set()
    told: set[int] = set()
    for pair in outcome.pairs:
        i, j = pair.vehicles
        one = simulated if pair.simulated else sides[i]
        found = list(coverage_doubts(flight, one, sides[j], pair.approach, np.array(pair.box)))
        if found or of_all or (of_filter and pair.simulated):
            doubted.add(pair)
        # One vehicle's gap would otherwise be told again for each of the fleet.
        if found and told.isdisjoint(pair.vehicles):
            of_pairs += found
            told |= {i, j} - {0}
    return [*of_all, *of_pairs, *of_filter], doubted


def _filter_doubts(outcome: Outcome) -> list[str]:
    """Return why the replay does not show what the filter would have made of the flight."""
    totals = outcome.totals
    found = [*too_slow(outcome.flight, outcome.settings, nominal=not outcome.simulated).values()]
    if not found and 2 * totals.fallbacks > totals.commands:
        found.append(
            "for most of the flight the filter lacks a usable input; the faults say which, and "
            "--between replays a part"
        )
    return found
