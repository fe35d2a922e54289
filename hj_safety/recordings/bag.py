"""ROS 1 and ROS 2 bags."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property, partial
from pathlib import Path

from rosbags.typesys import TypesysError

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.platforms.frames import attitude_to_enu
from hj_safety.recordings import messages, px4
from hj_safety.recordings.layouts import Definitions, Fields, decode
from hj_safety.recordings.messages import COMMANDS, NAMED_POSES, POSITIONS, PX4_TYPES, TF_TYPES
from hj_safety.recordings.parts import Batch, Parts
from hj_safety.recordings.plausibility import interleaves
from hj_safety.recordings.recording import Progress, ReadOptions, Recording, Stream, match
from hj_safety.recordings.transforms import TransformTree

_MAX_LISTED = 60


class Bag(Recording):
    """A bag's vehicles are its pose topics, the frames in /tf, and the names in /poses."""

    def __init__(self, path: Path, options: ReadOptions, progress: Progress) -> None:
        super().__init__(path, options, progress)
        self._parts = Parts(path, self.damage)
        self._poses = self._topics_of((*POSITIONS, *PX4_TYPES))

    def vehicles(self) -> dict[str, str]:
        found = {topic: self._about(topic, kind) for topic, kind in self._poses.items()}
        for frame, count in self._transforms.frames().items():
            found.setdefault(frame, f"frame in /tf, {count} poses")
        for name, count in self._named.frames().items():
            found.setdefault(name, f"named pose, {count} poses")
        return found

    def fleet(self) -> list[str]:
        return list(self._named.frames())

    def setpoints(self) -> list[str]:
        """Return the FullState topics. `read` takes them for vehicles."""
        return list(self._topics_of([messages.FULL_STATE]))

    def topics(self, kind: str) -> list[str]:
        return list(self._topics_of([kind]))

    def payloads(self, topic: str, kind: str) -> Iterator[tuple[float, bytes, bool]]:
        for batch in self._parts.batches([(topic, kind)], self.progress, size=1):
            yield float(batch.received[0]), batch.payloads[0], batch.cdr

    def attitudes(self, vehicle: str) -> Iterator[tuple[FloatArray, FloatArray, FloatArray]]:
        kind = self._poses.get(vehicle, "")
        if kind not in (*POSITIONS, px4.ODOMETRY):
            raise InputError(
                f"{self.path}: scans cannot be placed by {vehicle}; give --own a topic that has "
                "the whole attitude, such as an Odometry, a PoseStamped or a VehicleOdometry"
            )
        for _, _, received, fields in self._decoded([(vehicle, kind)]):
            if kind == px4.ODOMETRY:
                yield received, px4.stamps(fields), attitude_to_enu(fields["q"])
            else:
                yield received, fields.stamp("header"), fields.vector(messages.turn(kind), "xyzw")

    def find(self, name: str) -> str | None:
        """Look among the topics first: knowing the frames takes a pass over /tf."""
        if name in self._poses:
            return name
        frames = self._transforms.frames() | self._named.frames()
        bare = name.removeprefix("tf:").removeprefix("/tf:")
        return name if name in frames else match(name, self._poses) or match(bare, frames)

    def describe(self) -> str:
        if listed := super().describe():
            return listed
        topics = [f"{topic} ({self._about(topic, kind)})" for topic, kind in self._parts.topics]
        more = f" and {len(topics) - _MAX_LISTED} more" * (len(topics) > _MAX_LISTED)
        return f"no poses; its topics are {', '.join(topics[:_MAX_LISTED]) or 'none'}{more}"

    def _read(self, vehicles: Sequence[str], commands: Sequence[str]) -> dict[str, Stream]:
        topics = {name: name for name in vehicles if name in self._poses}
        setpoints = self._topics_of([messages.FULL_STATE])
        topics |= {name: name for name in vehicles if name in setpoints}
        topics |= {name: self._command_topic(name) for name in commands}
        kinds = self._poses | self._topics_of(COMMANDS) | setpoints
        by_topic = {topic: Stream() for topic in topics.values()}
        children: dict[str, set[str]] = {topic: set() for topic in by_topic}
        wanted = [(topic, kinds[topic]) for topic in by_topic]
        for topic, kind, received, fields in self._decoded(wanted):
            self._add(by_topic[topic], topic, kind, received, fields)
            by_topic[topic].frames.add(fields.strings.get("header.frame_id", "").lstrip("/"))
            children[topic].add(fields.strings.get("child_frame_id", ""))
        for topic, frames in children.items():
            if len(frames) > 1 and any(map(interleaves, by_topic[topic].samples.blocks())):
                raise InputError(
                    f"{self.path}: {topic} mixes the frames {', '.join(sorted(frames)[:8])}; "
                    "each vehicle needs a topic of its own, or a frame in /tf"
                )
        streams = {name: by_topic[topic] for name, topic in topics.items()}
        return streams | {n: self._frame(n) for n in vehicles if n not in topics}

    def close(self) -> None:
        self._parts.close()

    def _topics_of(self, kinds: Collection[str]) -> dict[str, str]:
        topics = self._parts.topics
        return {
            topic: kind for topic, kind in sorted(topics) if kind in kinds and topics[topic, kind]
        }

    def _about(self, topic: str, kind: str) -> str:
        return f"{kind.rpartition('/')[2]}, {self._parts.topics[topic, kind]} messages"

    def _command_topic(self, name: str) -> str:
        offered = self._topics_of(COMMANDS)
        if topic := match(name, offered):
            return topic
        kinds = ", ".join(kind.rpartition("/")[2] for kind in COMMANDS)
        raise InputError(
            f"{self.path}: has no acceleration command ({kinds}) on {name}; "
            f"it has {', '.join(offered) or 'none on any topic'}"
        )

    @cached_property
    def _transforms(self) -> TransformTree:
        tree = TransformTree(str(self.path))
        for topic, _, received, fields in self._decoded(self._topics_of(TF_TYPES).items()):
            tree.add(fields, received, static=topic.endswith("tf_static"))
        return tree

    @cached_property
    def _named(self) -> TransformTree:
        tree = TransformTree(str(self.path))
        for _, _, received, fields in self._decoded(self._topics_of(NAMED_POSES).items()):
            tree.add_named(fields, received)
        return tree

    def _frame(self, name: str) -> Stream:
        return (self._transforms if name in self._transforms.frames() else self._named).stream(name)

    def _add(
        self, stream: Stream, topic: str, kind: str, received: FloatArray, fields: Fields
    ) -> None:
        if kind in PX4_TYPES:
            assume = partial(self.assume_of, topic)
            px4.add_samples(stream, fields, received, assume, f"{self.path}: {topic}")
        else:
            world_twist = match(topic, self.options.world_twist) is not None
            stream.samples.append(messages.standard_samples(kind, fields, received, world_twist))

    def _decoded(
        self, topics: Collection[tuple[str, str]]
    ) -> Iterator[tuple[str, str, FloatArray, Fields]]:
        """Yield the topic, type, times of receipt and fields of each group of like messages."""
        malformed: Counter[str] = Counter()
        for batch in self._parts.batches(topics, self.progress):
            topic, kind = batch.connection.topic, batch.connection.msgtype
            malformed[topic] += len(batch.payloads)
            for indices, fields in decode(
                self._definitions(batch), kind, batch.payloads, batch.cdr
            ):
                malformed[topic] -= len(indices)
                yield topic, kind, batch.received[indices], fields
        for topic, count in (+malformed).items():
            self.damage.append(f"{self.path}: {count} messages on {topic} cannot be decoded")

    def _definitions(self, batch: Batch) -> Definitions:
        topic, kind = batch.connection.topic, batch.connection.msgtype
        if kind not in (*PX4_TYPES, NAMED_POSES[1]):
            return messages.standard_definitions(batch.cdr)
        try:
            if recorded := messages.recorded_definitions(batch.connection):
                return recorded
        except TypesysError as error:
            raise InputError(f"{self.path}: its definition of {kind} cannot be parsed") from error
        if kind not in PX4_TYPES:
            raise InputError(
                f"{self.path}: does not define {kind}; convert it to MCAP where that is installed"
            )
        if not (text := px4.known_definition(kind, len(batch.payloads[0]))):
            raise InputError(
                f"{self.path}: does not define {kind}, and the messages on {topic} fit no PX4 "
                "release from 1.13 to 1.18; convert the bag to MCAP where px4_msgs is installed"
            )
        self.assume_of(topic, "the bag does not define its type; that of PX4 1.13 to 1.18 is used")
        return messages.parse_definition(kind, text)
