"""A bag's scans and clouds on the own vehicle's clock, and playing them to a supervisor."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.recordings.formats import open_recording
from hj_safety.recordings.recording import (
    RECEIVED,
    SAMPLE_WIDTH,
    STAMP,
    ReadOptions,
    Recording,
    Stream,
    samples,
)
from hj_safety.recordings.series import Series
from hj_safety.supervisor.feeds import Reading

# An attitude is a sample that has a quaternion, and then its two times as they were recorded.
QUATERNION, _RECORDED = slice(2, 6), slice(6, 8)
_PROBES = 10_000  # attitudes, by which the recorded times are put on the replay's clock
_DISORDER = 16  # messages, by which a bag's order may differ from that of their times


@dataclass(frozen=True)
class Scans:
    """When each message came. The messages themselves stay in the bag until they are played."""

    path: Path
    frame: str  # of the own poses, if they name one
    attitudes: Series
    topics: Mapping[str, tuple[str, str, Series]]  # The bag's name, the kind, and a row a message.

    def reader(self, topic: str, read: Callable[[Any], Any]) -> Callable[[int], Reading]:
        """Return the function that reads a topic's messages by their number, roughly in order."""
        from hj_safety.recordings.readings import TYPES, decode

        name, kind, _ = self.topics[topic]

        def messages() -> Iterator[tuple[float, bytes, bool]]:
            with closing(open_recording(self.path, ReadOptions(), lambda _: None)) as bag:
                yield from bag.payloads(name, TYPES[kind])

        coming, passed = enumerate(messages()), deque[Any](maxlen=_DISORDER)

        def reading(number: int) -> Reading:
            while (not passed or passed[-1][0] < number) and (message := next(coming, None)):
                passed.append(message)
            for each, (_, data, cdr) in passed:
                if each == number:
                    return decode(kind, read, data, cdr)
            return Reading(0.0, "", None, "it is far out of order in the bag")

        return reading


def read_attitudes(recording: Recording, own: str) -> Stream:
    """Return the own vehicle's attitudes, for `align_clocks` to treat as it does the positions."""
    stream = Stream()
    for received, stamps, quaternions in recording.attitudes(own):
        stream.samples.append(np.column_stack([received, stamps, quaternions, received, stamps]))
    return stream


def find_scans(
    recording: Recording, own: str, wanted: Mapping[str, str], attitudes: Series, frame: str
) -> Scans:
    """Return the messages of some topics, each of a kind. `attitudes` are on the replay's clock."""
    from hj_safety.recordings.readings import TYPES, stamp_of

    stride = len(attitudes) // _PROBES + 1
    probes = np.concatenate([np.empty((0, 8)), *(rows[::stride] for rows in attitudes.blocks())])
    received, stamps = probes[:, _RECORDED].T
    # A scan is placed by its stamp, so that must move just as the own poses' stamps have.
    shift = float(np.median(probes[:, STAMP] - stamps)) if len(probes) else 0.0
    delays = partial(np.interp, xp=received, fp=probes[:, RECEIVED] - received)
    topics = {}
    for topic, kind in wanted.items():
        name = _find_topic(recording, topic, TYPES[kind], own)
        messages = recording.payloads(name, TYPES[kind])
        found = [(at, stamp_of(data, cdr)) for at, data, cdr in messages]
        times, stamped = np.reshape(found, (-1, 2)).T
        stamped = np.where(stamped != 0, stamped + shift, 0.0)
        times = times + delays(times) if len(probes) else times
        ahead = (stamped > times) & (stamped < times + 0.5)  # As under a simulator's clock.
        numbers: FloatArray = np.outer(np.arange(len(times), dtype=np.float64), np.ones(3))
        rows = Series(SAMPLE_WIDTH)
        rows.append(samples(np.where(ahead, stamped, times), stamped, numbers))
        topics[topic] = name, kind, rows
    return Scans(recording.path, frame, attitudes, topics)


def _find_topic(recording: Recording, topic: str, kind: str, own: str) -> str:
    """Return the bag's name for a node's topic, which may be relative to its namespace."""
    offered = recording.topics(kind)
    fitting = [name for name in offered if f"/{name}".endswith(f"/{topic.lstrip('/')}")]
    if topic.startswith("/") and topic in offered:
        return topic
    beside = [name for name in fitting if own.startswith(name.removesuffix(topic))]
    if beside or len(fitting) == 1:
        return max(beside or fitting, key=len)
    raise InputError(
        f"{recording.path}: has no one {kind.rpartition('/')[2]} on {topic}; "
        f"it has {', '.join(offered) or 'none on any topic'}"
    )
