"""MAVLink telemetry logs, as ground stations write them: each packet after its time of receipt."""

import mmap
import struct
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pymavlink.dialects.v20 import common as mavlink

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.platforms.frames import ned_to_enu
from hj_safety.recordings import magic
from hj_safety.recordings.geodesy import FirstFix
from hj_safety.recordings.recording import Origin, Progress, ReadOptions, Recording, Stream, samples

_GLOBAL, _LOCAL = "GLOBAL_POSITION_INT", "LOCAL_POSITION_NED"
_IDS = (mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT, mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED)
_TIME = struct.Struct(">Q")  # us since 1970
_STEADY = 30.0  # s, over which two clocks keep their offset


class TelemetryLog(Recording):
    """Its vehicles are the system ids that report a position."""

    def __init__(self, path: Path, options: ReadOptions, progress: Progress) -> None:
        super().__init__(path, options, progress)
        found: dict[tuple[int, str, int], list[tuple[float, ...]]] = defaultdict(list)
        for received, message in self._positions():
            if values := _values(message):
                key = (message.get_srcSystem(), message.get_type(), message.get_srcComponent())
                found[key].append((received, message.time_boot_ms / 1e3, *values))
        self._systems: dict[str, tuple[str, FloatArray]] = {}
        # Sorted, a global position comes before a local one, and the autopilot before its payload.
        for (system, kind, _), rows in sorted(found.items()):
            self._systems.setdefault(str(system), (kind, np.array(rows)))

    def vehicles(self) -> dict[str, str]:
        return {
            name: f"{kind}, {len(rows)} messages" for name, (kind, rows) in self._systems.items()
        }

    def fleet(self) -> list[str]:
        return list(self._systems)

    def describe(self) -> str:
        return super().describe() or f"no {_GLOBAL} with a fix, and no {_LOCAL}"

    def _read(self, vehicles: Sequence[str], commands: Sequence[str]) -> dict[str, Stream]:
        if commands:
            raise InputError(f"{self.path}: is a telemetry log, whose commands are not read")
        return {name: self._stream(name) for name in vehicles}

    def _stream(self, name: str) -> Stream:
        kind, rows = self._systems[name]
        self.assume_of(self.path.name, f"{kind} is read for system {name}, less the link's delay")
        stream, position = Stream(origin=Origin.OWN), ned_to_enu(rows[:, 2:5])
        if kind == _GLOBAL:
            fixes = FirstFix()
            position = fixes.local(rows[:, 2:5])
            stream.origin, stream.reference = Origin.FIRST_FIX, fixes.reference
        times = _sent(rows[:, 0], rows[:, 1])
        stream.samples.append(samples(times, np.nan, position, ned_to_enu(rows[:, 5:])))
        return stream

    def _positions(self) -> Iterator[tuple[float, Any]]:
        """Yield the position messages with their times of receipt. No other is decoded."""
        link, spoilt = mavlink.MAVLink(None), 0
        for received, packet in self._packets():
            kind = packet[5] if packet[0] == 0xFE else int.from_bytes(packet[7:10], "little")
            if kind in _IDS:
                try:
                    yield received, link.decode(bytearray(packet))
                except mavlink.MAVError:
                    spoilt += 1
        if spoilt:  # as on any radio link; the gaps that they leave are judged like all others
            self.assume_of(self.path.name, f"{spoilt} positions fail their checksum")

    def _packets(self) -> Iterator[tuple[float, bytes]]:
        with (
            open(self.path, "rb") as file,
            mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data,
        ):
            offset, skipped = 0, False
            while found := magic.TLOG.search(data, offset):
                start = found.start() + _TIME.size
                end = start + _packet_size(data[start : start + 3].ljust(3, b"\0"))
                if end > len(data):
                    break
                skipped |= found.start() > offset
                yield _TIME.unpack_from(data, found.start())[0] / 1e6, data[start:end]
                offset = end
            if skipped:
                self.damage.append(f"{self.path}: is corrupt in places, which were skipped")
            elif offset < len(data):
                self.damage.append(f"{self.path}: is cut short")


def _sent(received: FloatArray, since_boot: FloatArray) -> FloatArray:
    """Return when each message left, on the ground station's clock. Radios deliver in bursts."""
    times = []
    reboots = np.flatnonzero(np.diff(since_boot) < -1.0) + 1
    for delays, stamps in np.split(np.stack([received - since_boot, since_boot]), reboots, axis=1):
        spells = np.array_split(
            np.argsort(stamps), min(int(np.ptp(stamps) / _STEADY) + 1, len(stamps))
        )
        promptest = [spell[delays[spell].argmin()] for spell in spells]
        times.append(stamps + np.interp(stamps, stamps[promptest], delays[promptest]))
    return np.concatenate(times)


def _packet_size(header: bytes) -> int:
    marker, payload, flags = header
    return payload + (8 if marker == 0xFE else 25 if flags & mavlink.MAVLINK_IFLAG_SIGNED else 12)


def _values(message: Any) -> tuple[float, ...] | None:
    """Return a fix or a NED position, and a NED velocity, in degrees and SI units."""
    velocity = (message.vx, message.vy, message.vz)
    if message.get_type() == _LOCAL:
        return (message.x, message.y, message.z, *velocity)
    if not (message.lat or message.lon):
        return None
    return (message.lat / 1e7, message.lon / 1e7, message.alt / 1e3, *(v / 100 for v in velocity))
