"""What a rehearsal shows: whether the plans fly untouched, and if not, why."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from hj_safety import Status
from hj_safety.arrays import FloatArray
from hj_safety.rehearsal.flight import PERIOD, Rehearsal

ARRIVED = 0.05  # m
_LISTED = 10
Verdict = dict[str, Any]


def judge(rehearsal: Rehearsal, names: Sequence[str], needed: FloatArray) -> Verdict:
    """Return the findings, as JSON has them. `needed` is the half-size (m) that two must keep."""
    planned = rehearsal.planned[:, :, :3]
    moved = np.linalg.norm(rehearsal.flown[:, :, :3] - planned, axis=2)
    changes: dict[str, dict[str, Any]] = {}
    for number, step in enumerate(rehearsal.steps):
        for name, status, cause in zip(names, step.statuses, step.causes, strict=True):
            if cause is not None or status is Status.INVALID:
                changes.setdefault(name, {"time": number * PERIOD, "cause": cause or "its plan"})
    pairs = []
    for one, two in itertools.combinations(range(len(names)), 2):
        gaps = (np.abs(planned[:, one] - planned[:, two])[:, : len(needed)] - needed).max(axis=1)
        at = int(gaps.argmin())
        pairs.append({"vehicles": [names[one], names[two]], "time": at * PERIOD, "spare": gaps[at]})
    pairs.sort(key=lambda pair: pair["spare"])
    return {
        "untouched": not changes and bool(moved.max() < ARRIVED),
        "needed": needed.tolist(),
        "pairs": [pair for number, pair in enumerate(pairs) if pair["spare"] < 0 or not number],
        "vehicles": [
            {
                "name": name,
                "moved": moved[:, row].max(),
                "arrives": bool(moved[-1, row] < ARRIVED),
                "first_change": changes.get(name),
            }
            for row, name in enumerate(names)
        ],
    }


def in_words(verdict: Verdict) -> str:
    """Return it for a terminal."""
    vehicles, size = verdict["vehicles"], " x ".join(f"{each:.2f}" for each in verdict["needed"])
    furthest = max(each["moved"] for each in vehicles)
    lines = [
        f"The plans fly untouched: every setpoint is within {furthest:.3f} m of its plan."
        if verdict["untouched"]
        else f"The filter changes these plans, by up to {furthest:.2f} m."
    ]
    for pair in verdict["pairs"][:_LISTED]:
        whom, spare, when = " and ".join(pair["vehicles"]), pair["spare"], f"{pair['time']:.2f} s"
        lines.append(
            f"{whom} are {-spare:.3f} m too close at {when}: they need {size} m on one axis."
            if spare < 0
            else f"The closest are {whom}, at {when}, with {spare:.3f} m to spare outside {size} m."
        )
    if more := len(verdict["pairs"][_LISTED:]):
        lines.append(f"{more} more pairs are too close.")
    if any(each["first_change"] for each in vehicles) and not any(
        pair["spare"] < 0 for pair in verdict["pairs"]
    ):
        lines.append("No two are too close, but one could not stop in time. Fly it more slowly.")
    changed = [each for each in vehicles if each["first_change"] or each["moved"] >= ARRIVED]
    for each in sorted(changed, key=lambda each: -each["moved"])[:_LISTED]:
        change, end = each["first_change"], "arrives" if each["arrives"] else "DOES NOT ARRIVE"
        why = (
            "first for {cause} at {time:.2f} s".format(**change) if change else "for its own limits"
        )
        lines.append(f"{each['name']} is moved by {each['moved']:.2f} m, {why}, and {end}.")
    return "\n".join(lines)
