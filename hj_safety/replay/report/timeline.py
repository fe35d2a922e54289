"""The frames that the page steps through: a bounded number, with no extreme thinned away."""

from typing import Any

import numpy as np

from hj_safety.arrays import FloatArray, IntArray
from hj_safety.recordings.motion import Motion
from hj_safety.replay.decisions import (
    ACCELERATION,
    AVOIDING,
    FALLBACK,
    SILENT,
    STATUS,
    STATUSES,
    TIME,
    VALUE,
    WIDTH,
)
from hj_safety.replay.outcome import Outcome, Pair
from hj_safety.replay.report.cards import MAX_ENTRIES
from hj_safety.replay.report.scenery import drawing_of
from hj_safety.replay.separation import segments
from hj_safety.replay.story import all_pairs, breached, groups
from hj_safety.replay.summary import Summary

MAX_FRAMES = 4000  # spread over the flight; as many again show its key moments in full
_MAX_POSITIONS = 24_000  # frames times vehicles
_MAX_MARKS = 500  # frames at the collisions and closest approaches of single pairs
_MAX_SPELLS = 200  # of one path's gaps, or one pair's collisions


def timeline(outcome: Outcome, summary: Summary) -> dict[str, Any]:
    """Return the page's data. A frame also holds the worst of the time up to the next frame.

    The tracks are the vehicles', with the simulated one first and the recorded one then last.
    """
    flight, start = outcome.flight, outcome.flight.start
    names = [vehicle.name for vehicle in flight.vehicles]
    frames = _frames(outcome, *(start + np.array(times) for times in _moments(summary)))
    times = frames[:, TIME]
    least_value, flags = _worst_decisions(outcome, frames)
    thinned = len(frames) < len(outcome.decisions)
    others = [other.motion for other in flight.others]
    recorded = flight.own.motion if outcome.simulated else None
    paths = [outcome.own_motion, *others, *filter(None, [recorded])]

    flights = [True, False] if recorded else [False]

    def tracks(pair: Pair) -> tuple[int, int]:
        i, j = pair.vehicles
        return len(names) if recorded and not (i or pair.simulated) else i, j

    return {
        "names": names,
        "pairs": [
            {
                "tracks": tracks(pair),
                "box": pair.box,
                "collisions": _plain(pair.approach.collisions[:_MAX_SPELLS] - start, 4),
            }
            for pair in outcome.pairs
        ],
        "scenery": outcome.scenery and drawing_of(outcome.scenery, start),
        "clearance": [_plain(_least_clearance(outcome, flown, times)) for flown in flights],
        "opening": _opening(summary, names),
        "statuses": STATUSES,
        "t": _plain(times - start, 4),
        "status": frames[:, STATUS].astype(int).tolist(),
        "avoiding": frames[:, AVOIDING].astype(int).tolist(),
        "flags": flags.tolist(),
        "value": _plain(frames[:, VALUE]),
        "leastValue": _plain(least_value),
        "leastDistance": _plain(_least_distances(outcome.own_motion, others, times)),
        "command": _plain(frames[:, ACCELERATION].T, 2),
        "commandRange": _plain(_command_range(outcome, frames), 1) if thinned else None,
        "tracks": [_plain(_positions(path, times).T, 4) for path in paths],
        "gaps": [_plain(_gaps(path, paths) - start, 4) for path in paths],
        "recordedDistance": recorded and _plain(_least_distances(recorded, others, times)),
    }


def _opening(summary: Summary, names: list[str]) -> tuple[list[int] | None, float]:
    """Return the pair and the time to show first: a collision's, or else the own closest moment."""
    recorded, simulated, others = groups(summary)
    ranked = [*simulated.collided, *recorded.collided, *others.collided]
    if not ranked and (breaches := breached(summary, True) + breached(summary, False)):
        return None, breaches[0]["breach_time"]
    if not recorded.pairs:
        return None, next((one["min_distance_time"] or 0.0 for one in summary["surroundings"]), 0.0)
    pair = (ranked or simulated.pairs or recorded.pairs)[0]
    vehicles = [names.index(name) for name in pair["vehicles"]]
    return None if summary["clear"] and not ranked else vehicles, pair["min_distance_time"] or 0.0


def _moments(summary: Summary) -> tuple[list[float], list[float]]:
    """Return the times about which every decision is shown, and those that get one frame."""
    key = [summary["first_avoid_time"]]
    key += [one["min_distance_time"] for one in summary["surroundings"][:1]]
    for group in groups(summary):
        key += [pair["min_distance_time"] for pair in group.pairs[:1]]
        key += [pair["collision_time"] for pair in group.collided[:1]]
    pairs = all_pairs(summary)
    marks = [pair["collision_time"] for pair in pairs if pair["collided"]]
    marks += [time for pair in pairs for time in pair["collision_times"][1:MAX_ENTRIES]]
    marks += [pair["min_distance_time"] for pair in pairs if pair["min_distance"] is not None]
    marks += [one["breach_time"] for one in breached(summary, False) + breached(summary, True)]
    return [time for time in key if time is not None], marks[:_MAX_MARKS]


def _frames(outcome: Outcome, moments: FloatArray, marks: FloatArray) -> FloatArray:
    """Return every so-manyth decision, all near a key moment, and one at each moment and mark."""
    decisions, step = outcome.decisions, outcome.own_motion.longest_step
    budget = min(MAX_FRAMES, _MAX_POSITIONS // len(outcome.flight.vehicles))
    stride = -(-len(decisions) // budget)
    reach = (decisions.end - decisions.start) / len(decisions) * budget / (2 * len(moments) or 1)
    chosen: list[FloatArray] = []
    seen = 0
    for rows in decisions.blocks():
        near = np.flatnonzero((np.abs(rows[:, TIME, None] - moments) <= reach).any(axis=1))
        near = near[: max(2 * budget - sum(map(len, chosen)), 0)]
        regular = np.arange(-seen % stride, len(rows), stride)
        chosen.append(rows[np.union1d(near, regular)])
        seen += len(rows)
    chosen.append(decisions.between(decisions.end, np.inf)[-1:])
    decided = np.concatenate([rows[:, TIME] for rows in chosen])
    chosen.append(_silent(_silences(outcome, decided, stride, budget)))
    for moment in (*moments, *marks):
        in_force = decisions.around(moment + 1e-5, moment + 1e-5)[:1].copy()
        if abs(age := moment - in_force[0, TIME]) > 1e-5:
            in_force[0, TIME] = moment
            if not 0 < age <= step or moment > decisions.end:
                in_force = _silent(in_force[:, TIME])
        chosen.append(in_force)
    frames = np.concatenate(chosen)
    return frames[np.unique(frames[:, TIME], return_index=True)[1]]


def _silences(outcome: Outcome, decided: FloatArray, stride: int, budget: int) -> FloatArray:
    """Return times at which the own vehicle is not heard, so that the others fly on then."""
    flight, step = outcome.flight, outcome.own_motion.longest_step
    period = max(min(one.motion.period for one in flight.vehicles), 0.01)
    count = min(round((flight.end - flight.start) / period), budget)
    grid = np.linspace(flight.start, flight.end, count + 1)
    is_gap, lapse = np.diff(decided, append=np.inf) > stride * step, (stride - 0.5) * step
    last = np.searchsorted(decided, grid, side="right") - 1
    within = is_gap[last] & (grid > decided[last] + lapse)
    beyond = (grid < decided[0] - period) | (grid > decided[-1] + period)
    return np.append(grid[within | beyond], decided[is_gap][:-1][:budget] + lapse)


def _silent(times: FloatArray) -> FloatArray:
    rows = np.zeros((len(times), WIDTH))
    rows[:, TIME], rows[:, STATUS], rows[:, VALUE] = times, SILENT, np.nan
    return rows


def _gaps(path: Motion, paths: list[Motion]) -> FloatArray:
    """Return the longest spells, shape (n, 2), in which one of these paths is unknown."""
    starts, ends = [min(one.series.start for one in paths)], []
    lost = True
    for piece, mine in path.pieces():
        times, breaks = piece.times[mine], ~piece.joined[mine]
        follows = np.append(lost, breaks)
        starts += times[breaks].tolist()
        ends += times[follows[:-1]].tolist()
        lost = follows[-1]
    spells = np.column_stack([starts, [*ends, max(one.series.end for one in paths)]])
    lengths = spells[:, 1] - spells[:, 0]
    # Streams never begin and end at quite the same moment.
    lengths[[0, -1]] *= lengths[[0, -1]] > 1.5 * max(one.period for one in paths)
    longest = np.sort(np.argsort(-lengths)[:_MAX_SPELLS])
    return spells[longest[lengths[longest] > 0]]


def _frame_of(times: FloatArray, moments: FloatArray) -> IntArray:
    return np.maximum(np.searchsorted(times, moments + 1e-5, side="right") - 1, 0)


def _worst_decisions(outcome: Outcome, frames: FloatArray) -> tuple[FloatArray, IntArray]:
    """Return each frame's least value and flags: 1 avoiding, 2 uncertified, 4 fault, 8 fence."""
    times = frames[:, TIME]
    values, flags = frames[:, VALUE].copy(), _flags(frames)
    for rows in outcome.decisions.blocks():
        frame = _frame_of(times, rows[:, TIME])
        np.fmin.at(values, frame, rows[:, VALUE])
        np.bitwise_or.at(flags, frame, _flags(rows))
    return values, flags


def _command_range(outcome: Outcome, frames: FloatArray) -> FloatArray:
    """Return each frame's least and greatest command, shape (2, 3, n): thinning hides chatter."""
    low, high = frames[:, ACCELERATION].copy(), frames[:, ACCELERATION].copy()
    for rows in outcome.decisions.blocks():
        frame = _frame_of(frames[:, TIME], rows[:, TIME])
        firsts = np.flatnonzero(np.diff(frame, prepend=-1))
        for pick, ends in ((np.minimum, low), (np.maximum, high)):
            pick.at(ends, frame[firsts], pick.reduceat(rows[:, ACCELERATION], firsts))
    return np.array([low.T, high.T])


def _flags(rows: FloatArray) -> IntArray:
    uncertified = rows[:, STATUS] == STATUSES.index("uncertified")
    fault = (rows[:, FALLBACK] > 0) | (rows[:, STATUS] == STATUSES.index("silent"))
    fenced = rows[:, STATUS] == STATUSES.index("fence")
    return (rows[:, AVOIDING] + 2 * uncertified + 4 * fault + 8 * fenced).astype(np.int64)


def _least_distances(own: Motion, others: list[Motion], times: FloatArray) -> FloatArray:
    least, mine = np.full(len(times), np.inf), _positions(own, times)
    for other in others:
        least = np.fmin(least, np.linalg.norm(mine - _positions(other, times), axis=1))
        for part in segments(own, other):
            moments, distances = part.nearest()
            np.minimum.at(least, _frame_of(times, moments), distances)
    return least


def _least_clearance(outcome: Outcome, simulated: bool, times: FloatArray) -> FloatArray:
    least = np.full(len(times) * bool(outcome.scenery), np.inf)
    for one in outcome.clearances:
        for rows in one.distances.blocks() if one.simulated == simulated else ():
            np.minimum.at(least, _frame_of(times, rows[:, 0]), rows[:, 1])
    # A path has fewer samples than there may be frames.
    last = np.maximum.accumulate(np.arange(len(least)) * np.isfinite(least))
    recent = times[: len(least)] - times[last] <= outcome.flight.own.motion.longest_step
    return np.where(recent, least[last], np.inf)


def _positions(motion: Motion, times: FloatArray) -> FloatArray:
    """Return a vehicle's position in each frame; NaN where that is not known."""
    positions = np.full((len(times), 3), np.nan)
    for piece, _ in motion.pieces():
        known = piece.covers(times)[0]
        positions[known] = piece.at(times[known])
    return positions


def _plain(values: FloatArray, digits: int = 3) -> Any:
    """Return nested lists for JSON, with None for what is not finite."""
    plain = values.round(digits).astype(object)
    plain[~np.isfinite(values)] = None
    return plain.tolist()
