"""PX4's flight logs."""

import io
import struct
from collections.abc import Sequence
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path

import numpy as np
from pyulog import ULog

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.platforms.frames import ned_to_enu
from hj_safety.recordings.px4 import px4_samples
from hj_safety.recordings.recording import Progress, ReadOptions, Recording, Stream, samples

# The first that a log has stands for the vehicle.
_POSITIONS = (
    "vehicle_local_position",
    "vehicle_odometry",
    "vehicle_local_position_groundtruth",
    "vehicle_visual_odometry",
    "vehicle_mocap_odometry",
)
_COMMANDS = ("vehicle_local_position_setpoint", "trajectory_setpoint")
_FILE_HEADER = 16


class ULogFile(Recording):
    """One vehicle's log. Its position topics are the names that it goes by."""

    def __init__(self, path: Path, options: ReadOptions, progress: Progress) -> None:
        super().__init__(path, options, progress)
        try:
            with redirect_stdout(io.StringIO()):  # pyulog prints its warnings
                log = ULog(str(path), [*_POSITIONS, *_COMMANDS])
        except Exception as error:  # pyulog lets many kinds through
            raise InputError(f"{path}: is a damaged ULog: {error}") from error
        timed = (one for one in log.data_list if one.multi_id == 0 and "timestamp" in one.data)
        self._topics = {one.name: _columns(one.data) for one in timed}
        if log.file_corruption:
            self.damage.append(f"{path}: is corrupt in places, which were skipped")
        elif not log.has_data_appended and _ends_in_mid_message(path):
            self.damage.append(f"{path}: is cut short")

    def vehicles(self) -> dict[str, str]:
        present = (name for name in _POSITIONS if name in self._topics)
        return {name: f"{len(self._topics[name]['timestamp'])} samples" for name in present}

    def only_vehicle(self) -> str | None:
        return next(iter(self.vehicles()), None)

    def describe(self) -> str:
        return super().describe() or f"none of {', '.join(_POSITIONS)}"

    def read(self, vehicles: Sequence[str], commands: Sequence[str]) -> dict[str, Stream]:
        streams = {name: Stream() for name in (*vehicles, *commands)}
        for name in vehicles:
            fields = self._topics[name]
            assume = partial(self.assume_of, f"{self.path.name}, {name}")
            try:
                streams[name].samples.append(px4_samples(fields, fields["timestamp"] / 1e6, assume))
            except KeyError as error:
                raise InputError(f"{self.path}: {name} lacks PX4's field {error}") from error
        for name in commands:
            offered = [topic for topic, fields in self._topics.items() if "acceleration" in fields]
            if name not in offered:
                raise InputError(
                    f"{self.path}: has no acceleration command {name!r}; "
                    f"it has {', '.join(offered) or 'none'}"
                )
            fields = self._topics[name]
            rows = samples(fields["timestamp"] / 1e6, np.nan, ned_to_enu(fields["acceleration"]))
            streams[name].samples.append(rows)
        return streams


def _columns(data: dict[str, FloatArray]) -> dict[str, FloatArray]:
    """Gather pyulog's `q[0]`, `q[1]` and so on into arrays."""
    members: dict[str, list[FloatArray]] = {}
    for name, column in data.items():
        members.setdefault(name.partition("[")[0], []).append(column)
    with np.errstate(invalid="ignore"):
        return {
            name: (np.column_stack(parts) if len(parts) > 1 else parts[0]).astype(np.float64)
            for name, parts in members.items()
        }


def _ends_in_mid_message(path: Path) -> bool:
    """pyulog stops silently at a cut, so follow the messages' sizes to the end."""
    size, offset = path.stat().st_size, _FILE_HEADER
    with open(path, "rb") as file:
        while offset + 3 <= size:
            file.seek(offset)
            offset += 3 + struct.unpack("<H", file.read(2))[0]
    return offset != size
