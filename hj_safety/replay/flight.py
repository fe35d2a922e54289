"""The vehicles of a replay, on one clock and in one frame."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hj_safety.errors import InputError
from hj_safety.problem.definition import MAX_OTHERS
from hj_safety.recordings.clocks import align_clocks
from hj_safety.recordings.dropouts import without_dropouts
from hj_safety.recordings.formats import open_recording
from hj_safety.recordings.motion import Motion
from hj_safety.recordings.recording import (
    POSITION,
    VELOCITY,
    Progress,
    Recording,
    Stated,
    Stream,
    match,
)
from hj_safety.recordings.series import Series
from hj_safety.replay.alignment import Placement, align, given_placements
from hj_safety.replay.request import Request, unit_of
from hj_safety.replay.scans import Scans, find_scans, read_attitudes
from hj_safety.replay.selection import Choice, Library

_STANDING = 0.1  # m; a vehicle that strays no further may truly have no velocity


@dataclass(frozen=True)
class Vehicle:
    """One vehicle's flight."""

    name: str
    samples: Series  # as they arrived: what the node would have heard
    motion: Motion  # as they were measured: where the vehicle was
    has_velocity: bool
    path: Path
    units: Stated
    placement: Placement
    watched: tuple[float, float]  # from and until when it would have been seen, had it been tracked


@dataclass(frozen=True)
class Flight:
    """Everything that a replay needs of its recordings."""

    own: Vehicle
    others: tuple[Vehicle, ...]
    nominal: Series | None
    frame: str
    paths: tuple[Path, ...]
    assumptions: tuple[str, ...]
    doubts: tuple[str, ...]
    damage: tuple[str, ...]
    scans: Scans | None = None

    @property
    def vehicles(self) -> tuple[Vehicle, ...]:
        return (self.own, *self.others)

    @property
    def start(self) -> float:
        """When the first vehicle is first measured; every reported time counts from here."""
        return min(min(one.samples.start, one.motion.series.start) for one in self.vehicles)

    @property
    def end(self) -> float:
        return max(vehicle.samples.end for vehicle in self.vehicles)


def load_flight(request: Request, progress: Progress = lambda _: None) -> Flight:
    """Read the vehicles of a request, in one pass over each recording."""
    if len(request.others) > MAX_OTHERS:
        raise InputError(f"--other is given {len(request.others)} times; the limit is {MAX_OTHERS}")
    with ExitStack() as stack:

        def opened(path: Path) -> Recording:
            recording = open_recording(path, request.options_for(path), progress)
            return stack.enter_context(closing(recording))

        choices = Library(request.recordings, opened).choose(
            request.own, request.others, request.alone
        )
        placements = given_placements(choices, request.offsets)
        _check_names(choices, request)
        recordings = list(dict.fromkeys(choice.recording for choice in choices))
        streams: dict[Recording, dict[str, Stream]] = {}
        scans = None
        for index, recording in enumerate(recordings):
            names = list(dict.fromkeys(c.name for c in choices if c.recording is recording))
            commands = [request.nominal] if request.nominal and index == 0 else []
            streams[recording] = recording.read(names, commands)
            if request.scans and index == 0:
                scans = _scans(recording, streams[recording], names, request, placements[0])
            else:
                align_clocks(streams[recording], names, recording.assume_of)
    chosen = [streams[choice.recording][choice.name] for choice in choices]
    align(choices, chosen, placements)
    notes = [note for recording in recordings for note in recording.assumptions]
    # The supervisor hears what the tracker wrote, but the path holds only what the tracker saw.
    heard = [p.apply(s.samples) for p, s in zip(placements, chosen, strict=True)]
    seen = [
        samples if (true := without_dropouts(s.samples)) is s.samples else p.apply(true)
        for p, s, samples in zip(placements, chosen, heard, strict=True)
    ]
    watched = [
        (true.start, max(true.end, stream.watched_until + placement.delay))
        for placement, stream, true in zip(placements, chosen, seen, strict=True)
    ]
    if request.between:
        first, last = request.between
        span = np.add(request.between, min(one.start for one in heard))
        watched = [(max(start, span[0]), min(end, span[1])) for start, end in watched]
        heard, seen = ([_within(one, *span) for one in series] for series in (heard, seen))
        notes.append(f"only {first:g} to {last:g} s is replayed, and times count from its start")
    vehicles = [
        _vehicle(choice, chosen[i], heard[i], seen[i], placements[i], watched[i], request, notes)
        for i, choice in enumerate(choices)
    ]
    nominal = None
    if request.nominal:
        chosen.append(streams[recordings[0]][request.nominal])
        nominal = Placement(time=placements[0].time).apply(chosen[-1].samples)
    notes += [note for placement in placements for note in placement.notes]
    frames = sorted({frame for stream in chosen for frame in stream.frames if frame})
    if len(frames) > 1:
        notes.append(
            f"the frames {', '.join(frames[:8])} are taken to be one; the live node would need "
            "that stated, and --origin moves a vehicle"
        )
    doubts = [one.doubts for one in recordings] + [one.doubts for one in placements]
    return Flight(
        own=vehicles[0],
        others=tuple(vehicles[1:]),
        nominal=nominal,
        frame=min(chosen[0].frames - {""}, default="world"),
        paths=tuple(recording.path for recording in recordings),
        assumptions=tuple(dict.fromkeys(notes)),
        doubts=tuple(line for lines in doubts for line in lines),
        damage=tuple(line for recording in recordings for line in recording.damage),
        scans=scans,
    )


def _scans(
    recording: Recording,
    streams: dict[str, Stream],
    names: Sequence[str],
    request: Request,
    placement: Placement,
) -> Scans:
    """Align the clocks of the own vehicle's recording, and return its scans on them."""
    own, attitudes = names[0], read_attitudes(recording, names[0])

    def assume(name: str, text: str) -> None:
        recording.assume_of(name or own, text)

    align_clocks(streams | {"": attitudes}, names, assume)
    delayed = Placement(time=placement.time).apply(attitudes.samples)
    frame = min(streams[own].frames - {""}, default="")
    return find_scans(recording, own, request.scans, delayed, frame)


def _check_names(choices: Sequence[Choice], request: Request) -> None:
    """Refuse an option for a topic or a file that is not replayed."""
    for topic in request.options.world_twist:
        if not any(match(topic, [choice.name]) for choice in choices):
            names = ", ".join(choice.name for choice in choices)
            raise InputError(f"--world-twist is {topic!r}; it must be one of {names}")
    paths = list(dict.fromkeys(choice.recording.path for choice in choices))
    for file, unit in (*request.time_units.items(), *request.length_units.items()):
        if not any(unit_of(path, {file: unit}) for path in paths):
            files = ", ".join(path.name for path in paths)
            raise InputError(f"a unit is given for {file!r}; it must be for one of {files}")


def _within(samples: Series, start: float, end: float) -> Series:
    return samples.mapped(lambda rows: rows[(rows[:, 0] >= start) & (rows[:, 0] <= end)])


def _vehicle(
    choice: Choice,
    stream: Stream,
    samples: Series,
    seen: Series,
    placement: Placement,
    watched: tuple[float, float],
    request: Request,
    notes: list[str],
) -> Vehicle:
    motion, path = Motion(seen), choice.recording.path
    if not len(motion.series):
        reasons = [*choice.recording.damage, *choice.recording.assumptions]
        problem = f"{choice.name} has no usable position" + " in --between" * bool(request.between)
        if not request.others and len(choice.recording.fleet()) > 2:
            problem += " (if it did not fly, name those that did with --own and --other)"
        raise InputError("; ".join([f"{path}: {problem}", *reasons]))
    if unusable := len(samples) - len(motion.series):
        notes.append(f"{choice.label}: {unusable} positions are invalid, lost or not finite")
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
    units = Stated.BY_FORMAT if unit_of(path, request.length_units) else stream.units
    watched = _as_measured(watched, seen, motion)
    return Vehicle(choice.label, samples, motion, has_velocity, path, units, placement, watched)


def _as_measured(span: tuple[float, float], seen: Series, motion: Motion) -> tuple[float, float]:
    """Return a span of times of receipt as times of measurement, which are earlier by a delay."""
    last = seen.start
    for rows in seen.blocks():
        last = rows[np.isfinite(rows[:, POSITION]).all(axis=1), 0].max(initial=last)
    path = motion.series
    return path.start - (seen.start - span[0]), path.end + (span[1] - last)
