"""A rehearsal as the replay's report: the plans stand for the recording."""

import csv
import re
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hj_safety import Decision, Problem
from hj_safety.recordings.series import Series
from hj_safety.rehearsal.flight import PERIOD, Rehearsal
from hj_safety.replay import decisions
from hj_safety.replay.flight import load_flight
from hj_safety.replay.outcome import conclude
from hj_safety.replay.report import render_report
from hj_safety.replay.request import Request
from hj_safety.replay.summary import summarise
from hj_safety.supervisor import Command

_NOTE = (
    "this is a rehearsal: the paths are the plans, and the decisions are those of the fleet's "
    "filter for {}, with every vehicle exactly on its setpoint"
)


def render(rehearsal: Rehearsal, names: Sequence[str], own: int, problem: Problem) -> str:
    """Return the page, with the decisions for one of the vehicles."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "the plans.csv")
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow(("time_s", "id", "x_m", "y_m", "z_m", "vx", "vy", "vz"))
            for number, targets in enumerate(rehearsal.planned[:, :, :6].tolist()):
                writer.writerows(
                    (number * PERIOD, *row)
                    for row in ((name, *state) for name, state in zip(names, targets, strict=True))
                )
        others = [name for name in names if name != names[own]]
        flight = load_flight(Request([path], names[own], others))
    flight = replace(flight, assumptions=(_NOTE.format(names[own]),))
    record = Series(decisions.WIDTH)
    for number, step in enumerate(rehearsal.steps):
        status, value, acceleration = step.statuses[own], step.values[own], step.setpoints[own, 6:]
        decision = Decision(
            acceleration, status == "avoiding", value, status, (0, 0, 0), 0.0, False
        )
        row = decisions.row(number * PERIOD, Command(acceleration, decision, None, True))
        record.append(np.frombuffer(row)[None])
    outcome = conclude(flight, problem, record, others)
    text, tag, scripts = render_report(outcome, summarise(outcome)).partition("<script")
    return re.sub(r"\b([Aa]s) recorded\b", r"\1 planned", text) + tag + scripts
