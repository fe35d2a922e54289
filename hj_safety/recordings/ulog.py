"""PX4's flight logs."""

import io
import struct
from collections.abc import Sequence
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path

import numpy as np
from pyulog import ULog

from hj_safety.errors import InputError
from hj_safety.platforms.frames import ned_to_enu
from hj_safety.recordings import px4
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
_RECEIVERS = ("vehicle_gps_position", "sensor_gps")
_SET_CLOCK = 1.4e9  # s, in 2014; a clock that was never set begins in 1970 or in 2000
_FILE_HEADER = 16


class ULogFile(Recording):
    """One vehicle's log. Its position topics are the names that it goes by."""

    def __init__(self, path: Path, options: ReadOptions, progress: Progress) -> None:
        super().__init__(path, options, progress)
        try:
            with redirect_stdout(io.StringIO()):  # pyulog prints its warnings
                log = ULog(str(path), [*_POSITIONS, *_COMMANDS, *_RECEIVERS])
        except Exception as error:  # pyulog lets many kinds through
            raise InputError(f"{path}: is a damaged ULog: {error}") from error
        timed = (one for one in log.data_list if one.multi_id == 0 and "timestamp" in one.data)
        self._topics = {one.name: px4.gather(one.data.items()) for one in timed}
        self._booted = log.msg_info_dict.get("boot_time_utc_us", 0) / 1e6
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

    def _read(self, vehicles: Sequence[str], commands: Sequence[str]) -> dict[str, Stream]:
        exact = self._epoch_by_gnss()  # The autopilot's own date can be seconds off.
        epoch = exact or (self._booted if self._booted > _SET_CLOCK else None)
        streams = {n: Stream(epoch=epoch, own_clock=not exact) for n in (*vehicles, *commands)}
        for name in vehicles:
            fields = self._topics[name]
            assume = partial(self.assume_of, f"{self.path.name}, {name}")
            times = fields["timestamp"] / 1e6
            px4.add_samples(streams[name], fields, times, assume, f"{self.path}: {name}")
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

    def _epoch_by_gnss(self) -> float | None:
        """Return the Unix time of the boot, if a receiver gave the date."""
        for fields in (self._topics.get(name, {}) for name in _RECEIVERS):
            dates = fields.get("time_utc_usec", np.zeros(0)) / 1e6
            if (dated := dates > _SET_CLOCK).any():
                measured = fields["timestamp"] + fields.get("timestamp_time_relative", 0)
                return float(np.median((dates - measured / 1e6)[dated]))
        return None


def _ends_in_mid_message(path: Path) -> bool:
    """pyulog stops silently at a cut, so follow the messages' sizes to the end."""
    size, offset = path.stat().st_size, _FILE_HEADER
    with open(path, "rb") as file:
        while offset + 3 <= size:
            file.seek(offset)
            offset += 3 + struct.unpack("<H", file.read(2))[0]
    return offset != size
