"""One vehicle's whole flight, in memory."""

from contextlib import closing
from dataclasses import dataclass

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.files import PathLike
from hj_safety.recordings.formats import open_recording
from hj_safety.recordings.recording import POSITION, VELOCITY, ReadOptions


@dataclass(frozen=True)
class Track:
    """A recorded flight in SI units and an ENU frame. Times rise strictly; positions are finite."""

    times: FloatArray  # (n,), on the recording's clock
    positions: FloatArray  # (n, 3)
    velocities: FloatArray | None  # (n, 3), or None unless every sample has one
    command_times: FloatArray  # (m,), on the same clock; empty unless a command was asked for
    commands: FloatArray  # (m, 3) accelerations
    notes: tuple[str, ...]  # what was assumed, and any damage


def read_track(
    path: PathLike,
    vehicle: str | None = None,
    *,
    command: str | None = None,
    options: ReadOptions | None = None,
) -> Track:
    """Read one vehicle from any recording that `hj-safety replay` reads.

    `vehicle` is a topic, a frame or an id, and is needed only where there are several.
    `command` is an acceleration topic, or three column titles as in "ax,ay,az".
    """
    with closing(open_recording(path, options or ReadOptions())) as recording:
        name = recording.find(vehicle) if vehicle else recording.only_vehicle()
        if name is None:
            problem = f"has no vehicle {vehicle!r}" if vehicle else "the vehicle is not obvious"
            raise InputError(f"{path}: {problem}; it holds {recording.describe()}")
        streams = recording.read([name], [command] if command else [], lambda _: None)
    rows = streams[name].samples.between(-np.inf, np.inf)
    rows = rows[np.diff(rows[:, 0], prepend=-np.inf) > 0]
    if len(rows) < 2:
        raise InputError(f"{path}: {name} has {len(rows)} usable samples; a track needs 2 or more")
    commands = streams[command].samples.between(-np.inf, np.inf) if command else rows[:0]
    return Track(
        times=rows[:, 0].copy(),
        positions=rows[:, POSITION].copy(),
        velocities=rows[:, VELOCITY].copy() if np.isfinite(rows[:, VELOCITY]).all() else None,
        command_times=commands[:, 0].copy(),
        commands=commands[:, POSITION].copy(),
        notes=(*recording.assumptions, *recording.damage),
    )
