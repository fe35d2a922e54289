"""Playing a flight's messages to a supervisor, in the order in which they arrived."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from hj_safety.recordings.recording import Progress
from hj_safety.recordings.series import Series, windows
from hj_safety.replay import decisions
from hj_safety.replay.flight import Flight
from hj_safety.supervisor import Supervisor

# A listener is a supervisor's `observe` method, and whether that takes a velocity.
Listener = tuple[Callable[..., Any], bool]
Inputs = Sequence[tuple[Series, Listener]]


def play(
    supervisor: Supervisor,
    inputs: Inputs,
    progress: Progress,
    decide: Callable[[float], Any] | None = None,
) -> Series:
    """Return the decision after each message of the last input, which is the own vehicle's.

    Messages that arrive together are heard in the order of `inputs`, so the own comes last.
    """
    record, own = Series(decisions.WIDTH), len(inputs) - 1
    series, listeners = [one for one, _ in inputs], [listener for _, listener in inputs]
    step, row = decide or supervisor.step, decisions.row
    first, last = min(one.start for one in series), max(one.end for one in series)
    for start, end in windows(series):
        numbers = bytearray()
        for source, now, stamp, position, velocity in _messages(series, start, end):
            observe, takes_velocity = listeners[source]
            if takes_velocity:
                observe(now, stamp, "", position, velocity)
            else:
                observe(now, stamp, "", position)
            if source == own:
                numbers += row(now, step(now))
        record.append(np.frombuffer(numbers).reshape(-1, decisions.WIDTH))
        progress(min((end - first) / max(last - first, 1e-9), 1.0))
    return record


def other_inputs(flight: Flight, supervisor: Supervisor) -> list[tuple[Series, Listener]]:
    """Return the other vehicles' samples, each with its listener."""
    return [
        (vehicle.samples, listener(heard, vehicle.has_velocity))
        for vehicle, heard in zip(flight.others, supervisor.others, strict=True)
    ]


def listener(heard: Any, has_velocity: bool) -> Listener:
    """Return how one of a supervisor's vehicles takes its samples."""
    return (heard.observe_state if has_velocity else heard.observe_position), has_velocity


def open_loop(
    flight: Flight, supervisor: Supervisor, progress: Progress, sensed: Inputs = ()
) -> Series:
    """Return what the filter would have said of the flight as it was flown."""
    inputs = [*other_inputs(flight, supervisor), *sensed]
    if flight.nominal is None:
        supervisor.nominal.timeout = np.inf
        supervisor.nominal.observe(flight.start, flight.start, "", (0.0, 0.0, 0.0))
    else:
        inputs.append((flight.nominal, (supervisor.nominal.observe, False)))
    inputs.append((flight.own.samples, listener(supervisor.own, flight.own.has_velocity)))
    return play(supervisor, inputs, progress)


def _messages(series: Sequence[Series], start: float, end: float) -> Iterator[tuple[Any, ...]]:
    """Return a span's messages as plain floats, on which the supervisor is quickest."""
    blocks = [one.between(start, end) for one in series]
    sources = np.repeat(np.arange(len(blocks)), [len(block) for block in blocks])
    rows = np.concatenate(blocks)
    order = np.argsort(rows[:, 0], kind="stable")
    # Iterating over a memoryview makes each float only as it is needed.
    now, stamp, *columns = (column.take(order).data for column in rows.T)
    positions, velocities = zip(*columns[:3], strict=True), zip(*columns[3:], strict=True)
    return zip(sources[order].tolist(), now, stamp, positions, velocities, strict=True)
