"""The files that make up a bag, read as one."""

import errno
import re
import tempfile
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import islice
from pathlib import Path, PurePath
from typing import Any

import numpy as np
import yaml
from rosbags import rosbag1
from rosbags.interfaces import Connection

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.files import read_text
from hj_safety.recordings import storage
from hj_safety.recordings.recording import Progress

_BATCH = 8192
_MAX_METADATA_BYTES = 1 << 24
_PART = re.compile(r".*\.(db3|mcap|bag)(\.zstd?)?")


@dataclass(frozen=True)
class Batch:
    """Some messages of one topic, still serialised."""

    connection: Connection
    cdr: bool  # ROS 2's serialisation, not ROS 1's
    received: FloatArray  # s
    payloads: list[bytes]


class Parts:
    """A bag's files. Each is opened by itself, so that a bad or missing one spoils no other."""

    def __init__(self, path: Path, damage: list[str]) -> None:
        self._damage = damage
        self._stack = ExitStack()
        self._readers: dict[Path, Any] = {}
        files, expected = self._list(path) if path.is_dir() else ([path], 0)
        for file in files:
            self._open(file)
        if not self._readers:
            self.close()
            raise InputError(damage[-1] if damage else f"{path}: has no .db3, .mcap or .bag file")
        self.topics: Counter[tuple[str, str]] = Counter()
        """The number of messages of each topic and type."""
        for reader in self._readers.values():
            for one in reader.connections:
                self.topics[one.topic, one.msgtype] += one.msgcount
        held = sum(self.topics.values())
        if held < expected and not damage:
            damage.append(f"{path}: holds {held} of the {expected} messages in its metadata.yaml")

    def batches(
        self, topics: Collection[tuple[str, str]], progress: Progress, size: int = _BATCH
    ) -> Iterator[Batch]:
        """Yield the messages of these topics and types. No other message is decoded."""
        total, done = max(sum(self.topics[topic] for topic in topics), 1), 0
        for file, reader in self._readers.items():
            wanted = {c.id: c for c in reader.connections if (c.topic, c.msgtype) in topics}
            missing, known = sum(one.msgcount for one in wanted.values()), len(self._damage)
            for batch in self._read(file, reader, wanted, size) if wanted else ():
                yield batch
                missing, done = missing - len(batch.payloads), done + len(batch.payloads)
                progress(min(done / total, 1.0))
            if missing > 0 and len(self._damage) == known:
                self._damage.append(f"{file}: {missing} of its messages cannot be read")

    def close(self) -> None:
        """Close the files and delete any decompressed copies."""
        self._stack.close()

    def _read(
        self, file: Path, reader: Any, wanted: dict[int, Connection], size: int
    ) -> Iterator[Batch]:
        cdr = not isinstance(reader, rosbag1.Reader)
        stream = storage.messages(reader, list(wanted.values()))
        while True:
            times: dict[int, list[int]] = defaultdict(list)
            payloads: dict[int, list[bytes]] = defaultdict(list)
            try:
                for connection, time, payload in islice(stream, size):
                    times[connection.id].append(time)
                    payloads[connection.id].append(payload)
            except Exception as error:  # a corrupt file fails in any of its decoders' ways
                self._damage.append(f"{file}: was read up to a fault: {_reason(error)}")
            if not times:
                return
            for key, batch in payloads.items():
                if key in wanted:
                    whole, fraction = np.divmod(np.array(times[key], dtype=np.int64), 10**9)
                    plain = storage.decompress_messages(batch) if cdr else batch
                    yield Batch(wanted[key], cdr, whole + fraction * 1e-9, plain)

    def _open(self, file: Path) -> None:
        scratch = Path(self._stack.enter_context(tempfile.TemporaryDirectory(prefix="hj_safety_")))
        try:
            reader = storage.open_storage(
                file, scratch, lambda text: self._damage.append(f"{file}: {text}")
            )
        except Exception as error:  # as above
            if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EMFILE):
                raise  # the machine's fault, not the bag's
            reason = re.sub(rf"\s*{re.escape(str(scratch))}[\w/.]*", "", _reason(error))
            mend = " (`rosbag reindex` may mend it)" if file.suffix in (".bag", ".active") else ""
            self._damage.append(f"{file}: is damaged and cannot be read: {reason}{mend}")
        else:
            self._stack.callback(reader.close)
            self._readers[file] = reader

    def _list(self, folder: Path) -> tuple[list[Path], int]:
        """Return a folder's files in order, and the number of messages that it declares."""
        present = sorted(
            (file for file in folder.iterdir() if _PART.fullmatch(file.name)),
            key=lambda file: re.sub(r"\d+", lambda digits: digits[0].zfill(20), file.name),
        )
        metadata = folder / "metadata.yaml"
        try:
            facts = yaml.safe_load(read_text(metadata, _MAX_METADATA_BYTES))
            facts = facts["rosbag2_bagfile_information"]
            files = [folder / PurePath(name).name for name in facts["relative_file_paths"]]
            expected = int(facts["message_count"])
        except (ValueError, yaml.YAMLError, KeyError, TypeError):
            # A player leaves x.db3 beside x.db3.zstd.
            present = [file for file in present if file.with_suffix("") not in present]
            if any(file.suffix != ".bag" for file in present):
                self._damage.append(f"{metadata}: is missing or damaged, so parts may be missing")
            return present, 0
        found = []
        for file in files:
            if copies := [one for one in (file, file.with_suffix("")) if one.is_file()]:
                found.append(copies[0])
            else:
                self._damage.append(f"{file}: is missing")
        return found, expected


def _reason(error: Exception) -> str:
    return " ".join(str(error).split()).rstrip(".")[:200] or type(error).__name__
