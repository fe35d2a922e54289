"""ArduPilot's DataFlash logs, binary or as text."""

import io
from collections import defaultdict
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np
from pymavlink import DFReader

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.platforms.frames import ned_to_enu
from hj_safety.recordings import magic
from hj_safety.recordings.geodesy import FirstFix, is_fix
from hj_safety.recordings.recording import Origin, Progress, ReadOptions, Recording, Stream, samples

_FIX, _LOCAL = ("Lat", "Lng", "Alt"), ("PN", "PE", "PD", "VN", "VE", "VD")
_COURSE = ("Spd", "GCrs", "VZ")  # m/s, degrees clockwise from north, m/s down
_ESTIMATORS = ("XKF1", "NKF1", "EKF1")
# The first that a log has stands for the vehicle. POS is the estimate that it flew by.
_MESSAGES = {"POS": _FIX, "GPS": (*_FIX, *_COURSE), **dict.fromkeys(_ESTIMATORS, _LOCAL)}
_3D_FIX = 3
_DIVERGED = 10.0  # m, level; more than a receiver's error and its lag account for


class DataFlashLog(Recording):
    """One vehicle's log. Its position messages are the names that it goes by."""

    def __init__(self, path: Path, options: ReadOptions, progress: Progress) -> None:
        super().__init__(path, options, progress)
        complaints = io.StringIO()
        try:
            with redirect_stdout(io.StringIO()), redirect_stderr(complaints):
                self._epoch, self._cores = _load(path)
        except Exception as error:  # pymavlink lets many kinds through
            raise InputError(f"{path}: is a damaged DataFlash log: {error!r}") from error
        self._tables = {name: cores[0] for name, cores in self._cores.items()}
        if complaints.getvalue():
            self.damage.append(f"{path}: is corrupt in places, which were skipped")

    def vehicles(self) -> dict[str, str]:
        return {name: f"{len(rows)} samples" for name, rows in self._tables.items()}

    def only_vehicle(self) -> str | None:
        return next(iter(self._tables), None)

    def describe(self) -> str:
        return super().describe() or f"no position in any of {', '.join(_MESSAGES)}"

    def _read(self, vehicles: Sequence[str], commands: Sequence[str]) -> dict[str, Stream]:
        if commands:
            raise InputError(f"{self.path}: is a DataFlash log, whose commands are not read")
        return {name: self._stream(name) for name in vehicles}

    def _stream(self, name: str) -> Stream:
        times, values = self._tables[name][:, 0], self._tables[name][:, 1:]
        stream = Stream(origin=Origin.OWN, epoch=self._epoch or None, own_clock=not self._epoch)
        if name in _ESTIMATORS:
            self.assume_of(self.path.name, f"{name} is read, and NED is turned into ENU")
            position, velocity = ned_to_enu(values[:, :3]), ned_to_enu(values[:, 3:])
        else:
            self.assume_of(
                self.path.name, f"the latitude, longitude and altitude of {name} are read"
            )
            fixes = FirstFix()
            position = fixes.local(values[:, :3])
            velocity = _gps_velocity(values) if name == "GPS" else self._velocity(times, position)
            stream.origin, stream.reference = Origin.FIRST_FIX, fixes.reference
        if name != "GPS" and "GPS" in self._tables:
            self._compare_with_gps(name, times, position)
        stream.samples.append(samples(times, np.nan, position, velocity))
        return stream

    def _velocity(self, times: FloatArray, position: FloatArray) -> FloatArray:
        """Return the velocity of the core that POS follows at each time, or NaN.

        The autopilot changes to another core, or another estimator, when one diverges.
        """
        cores = [rows for name in _ESTIMATORS for rows in self._cores.get(name, ())]
        if not cores:
            return np.full((len(times), 3), np.nan)
        each = np.stack([ned_to_enu(_at(times, rows[:, 0], rows[:, 4:])) for rows in cores])
        flown = _at(times + 0.5, times, position) - _at(times - 0.5, times, position)
        seconds = np.minimum(times + 0.5, times[-1]) - np.maximum(times - 0.5, times[0])
        errors = np.linalg.norm(each * seconds[:, None] - flown, axis=2)
        nearest = np.where(np.isfinite(errors), errors, np.inf).argmin(axis=0)
        velocity: FloatArray = each[nearest, np.arange(len(times))]
        return velocity

    def _compare_with_gps(self, name: str, times: FloatArray, position: FloatArray) -> None:
        """Doubt an estimate that leaves its GPS. Each counts from where both are first known."""
        gps, known = self._tables["GPS"], np.isfinite(position).all(axis=1)
        gps = gps[is_fix(gps[:, 1:4])]
        estimate = _at(gps[:, 0], times[known], position[known]) if known.any() else np.nan
        both = (gps[:, 0] >= times[known].min(initial=np.inf)) & (gps[:, 0] <= times[-1])
        offsets = (estimate - FirstFix().local(gps[:, 1:4]))[both, :2]
        distances = np.linalg.norm(offsets - offsets[:1], axis=1)
        if (apart := distances > _DIVERGED).any():
            # With a GPS in the log, any other estimate than POS is the user's own choice.
            (self.doubts if name == "POS" else self.assumptions).append(
                f"{self.path.name}: its estimator ({name}) and its GPS part by up to "
                f"{distances.max():.0f} m, from {gps[both, 0][apart][0] - times[0]:.1f} s into the "
                f"log, so one of them is wrong; to replay the GPS, give --own or --other as "
                f"{self.path.name}:GPS"
            )


def _gps_velocity(values: FloatArray) -> FloatArray:
    """Return a receiver's own ENU velocity. Some measure no climb, and write 0 for it."""
    speed, course, sink = values[:, 3], np.radians(values[:, 4]), values[:, 5]
    if not sink.any() and np.ptp(values[:, 2]) > 0:
        return np.full((len(values), 3), np.nan)
    return np.column_stack([speed * np.sin(course), speed * np.cos(course), -sink])


def _at(times: FloatArray, known: FloatArray, values: FloatArray) -> FloatArray:
    return np.column_stack([np.interp(times, known, column) for column in values.T])


class _BinaryReader(DFReader.DFReader_binary):
    """Indexes in Python: the C indexer prints a line for each bad byte, and may end the process."""

    init_arrays_fast = DFReader.DFReader_binary.init_arrays


def _load(path: Path) -> tuple[float, dict[str, list[FloatArray]]]:
    """Return the Unix time of the boot, or 0, and each core's times since then and values."""
    binary = magic.head(path).startswith(magic.DATAFLASH)
    log = (_BinaryReader if binary else DFReader.DFReader_text)(str(path))
    epoch = float(getattr(log.clock, "timebase", 0))
    found: dict[tuple[str, int], list[list[float]]] = defaultdict(list)
    try:
        while message := log.recv_match(type=list(_MESSAGES)):
            if _is_usable(message):
                values = (getattr(message, name, np.nan) for name in _MESSAGES[message.get_type()])
                source = message.get_type(), getattr(message, "C", 0)
                found[source].append([message._timestamp - epoch, *values])
    finally:
        log.filehandle.close()
    tables: dict[str, list[FloatArray]] = {}
    for name, core in sorted(found, key=lambda key: (list(_MESSAGES).index(key[0]), key[1])):
        rows = np.array(found[name, core], dtype=float)
        if name in _ESTIMATORS or is_fix(rows[:, 1:4]).any():
            tables.setdefault(name, []).append(rows)
    return epoch, tables


def _is_usable(message: Any) -> bool:
    """Keep only the first receiver, once it has a fix."""
    return bool(not getattr(message, "I", 0) and getattr(message, "Status", _3D_FIX) >= _3D_FIX)
