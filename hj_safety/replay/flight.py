"""The vehicles of a replay, on one clock and in one frame."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.problem.definition import MAX_OTHERS
from hj_safety.recordings.clocks import align_clocks
from hj_safety.recordings.formats import open_recording
from hj_safety.recordings.motion import Motion
from hj_safety.recordings.recording import (
    POSITION,
    STAMP,
    VELOCITY,
    Progress,
    ReadOptions,
    Recording,
    Stream,
    match,
)
from hj_safety.recordings.series import Series
from hj_safety.replay.selection import Choice, Library

_STANDING = 0.1  # m; a vehicle that strays no further may truly have no velocity


@dataclass(frozen=True)
class Offset:
    """What to add to a vehicle's times and positions. `vehicle` may be "own" or "other"."""

    vehicle: str
    time: float = 0.0
    origin: tuple[float, ...] = (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Request:
    """Which vehicles to read, from where, and how."""

    recordings: Sequence[Path]
    own: str | None = None
    others: Sequence[str] = ()
    nominal: str | None = None
    offsets: Sequence[Offset] = ()
    options: ReadOptions = field(default_factory=ReadOptions)


@dataclass(frozen=True)
class Vehicle:
    """One vehicle's flight."""

    name: str
    samples: Series  # as they arrived: what the node would have heard
    motion: Motion  # as they were measured: where the vehicle was
    has_velocity: bool


@dataclass(frozen=True)
class Flight:
    """Everything that a replay needs of its recordings."""

    own: Vehicle
    others: tuple[Vehicle, ...]
    nominal: Series | None
    frame: str
    paths: tuple[Path, ...]
    assumptions: tuple[str, ...]
    damage: tuple[str, ...]

    @property
    def vehicles(self) -> tuple[Vehicle, ...]:
        return (self.own, *self.others)

    @property
    def start(self) -> float:
        """When the first vehicle is first heard; every reported time counts from here."""
        return min(vehicle.samples.start for vehicle in self.vehicles)

    @property
    def end(self) -> float:
        return max(vehicle.samples.end for vehicle in self.vehicles)


def load_flight(request: Request, progress: Progress = lambda _: None) -> Flight:
    """Read the vehicles of a request, in one pass over each recording."""
    if len(request.others) > MAX_OTHERS:
        raise InputError(f"--other is given {len(request.others)} times; the limit is {MAX_OTHERS}")
    with ExitStack() as stack:

        def opened(path: Path) -> Recording:
            return stack.enter_context(closing(open_recording(path, request.options, progress)))

        choices = Library(request.recordings, opened).choose(request.own, request.others)
        shifts = _shifts(choices, request.offsets)
        _check_world_twist(choices, request.options)
        recordings = list(dict.fromkeys(choice.recording for choice in choices))
        streams: dict[Recording, dict[str, Stream]] = {}
        for index, recording in enumerate(recordings):
            names = list(dict.fromkeys(c.name for c in choices if c.recording is recording))
            commands = [request.nominal] if request.nominal and index == 0 else []
            streams[recording] = recording.read(names, commands)
            align_clocks(streams[recording], names, recording.assume_of)
    notes = [note for recording in recordings for note in recording.assumptions]
    chosen = [streams[choice.recording][choice.name] for choice in choices]
    vehicles = [_vehicle(*one, notes) for one in zip(choices, chosen, shifts, strict=True)]
    nominal = None
    if request.nominal:
        chosen.append(streams[recordings[0]][request.nominal])
        nominal = _shifted(chosen[-1].samples, shifts[0] * [1, 0, 0, 0])
    if len(recordings) > 1:
        notes += _unshifted(shifts)
    frames = sorted({frame for stream in chosen for frame in stream.frames if frame})
    if len(frames) > 1:
        notes.append(
            f"the frames {', '.join(frames[:8])} are taken to be one; the live node would need "
            "that stated, and --origin moves a vehicle"
        )
    return Flight(
        own=vehicles[0],
        others=tuple(vehicles[1:]),
        nominal=nominal,
        frame=min(chosen[0].frames - {""}, default="world"),
        paths=tuple(recording.path for recording in recordings),
        assumptions=tuple(dict.fromkeys(notes)),
        damage=tuple(line for recording in recordings for line in recording.damage),
    )


def _shifts(choices: Sequence[Choice], offsets: Sequence[Offset]) -> FloatArray:
    """Return what is added to each vehicle's t, x, y and z."""
    shifts = np.zeros((len(choices), 4))
    for offset in offsets:
        by_role = {"own": [0], "other": list(range(1, len(choices)))}
        labelled = [i for i, one in enumerate(choices) if one.label == offset.vehicle]
        named = [i for i, one in enumerate(choices) if one.answers_to(offset.vehicle)]
        if not (meant := by_role.get(offset.vehicle) or labelled or named):
            labels = ", ".join(choice.label for choice in choices)
            raise InputError(
                f"an offset is given for {offset.vehicle!r}; it must be for own, other or one of "
                f"{labels}"
            )
        shifts[meant] += (offset.time, *offset.origin)
    for index, choice in enumerate(choices):
        if any(
            choice.is_same(choices[i]) and (shifts[i] == shifts[index]).all() for i in range(index)
        ):
            raise InputError(
                f"{choice.recording.path}: {choice.name} is named twice; name different vehicles, "
                "or move one with --time-offset or --origin"
            )
    return shifts


def _check_world_twist(choices: Sequence[Choice], options: ReadOptions) -> None:
    for topic in options.world_twist:
        if not any(match(topic, [choice.name]) for choice in choices):
            names = ", ".join(choice.name for choice in choices)
            raise InputError(f"--world-twist is {topic!r}; it must be one of {names}")


def _unshifted(shifts: FloatArray) -> list[str]:
    notes = []
    if not shifts[:, 0].any():
        notes.append("the files are taken to share one clock; --time-offset shifts one")
    if not shifts[:, 1:].any():
        notes.append("the files are taken to share one origin; --origin moves one")
    return notes


def _shifted(samples: Series, shift: FloatArray) -> Series:
    row = np.zeros(samples.width)
    row[: STAMP + 1], row[POSITION] = shift[0], shift[1:]
    return samples.mapped(lambda rows: rows + row) if row.any() else samples


def _vehicle(choice: Choice, stream: Stream, shift: FloatArray, notes: list[str]) -> Vehicle:
    samples = _shifted(stream.samples, shift)
    motion = Motion(samples)
    if not len(motion.series):
        reasons = [*choice.recording.damage, *choice.recording.assumptions]
        raise InputError(
            "; ".join([f"{choice.recording.path}: {choice.name} has no usable position", *reasons])
        )
    if unusable := len(samples) - len(motion.series):
        notes.append(f"{choice.label}: {unusable} positions are invalid or not finite")
    finite, moving, strays, first = 0, False, False, None
    for rows in motion.series.blocks():
        speeds = np.abs(rows[:, VELOCITY]) @ np.ones(3)
        finite += int(np.isfinite(speeds).sum())
        moving = moving or bool((speeds > 0).any())
        first = rows[0, POSITION] if first is None else first
        strays = strays or bool(np.abs(rows[:, POSITION] - first).max() > _STANDING)
    has_velocity = 2 * finite > len(motion.series) and (moving or not strays)
    if not has_velocity:
        fault = (
            "its velocity is mostly invalid or always zero"
            if finite
            else "no usable velocity is recorded"
        )
        notes.append(
            f"{choice.label}: {fault}, so one is estimated from positions, as the node does"
        )
    return Vehicle(choice.label, samples, motion, has_velocity)
