"""Parameters as they are written, each with its line. ROS keeps only the values that win."""

import contextlib
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from hj_safety.files import detect_encoding

PARAMETERS = "ros__parameters"
_FLAGS = dict.fromkeys("y Y yes Yes YES true True TRUE on On ON".split(), True)  # noqa: SIM905
_FLAGS |= dict.fromkeys("n N no No NO false False FALSE off Off OFF".split(), False)  # noqa: SIM905


@dataclass(frozen=True)
class Entry:
    """One parameter of a file, or of a `-p`."""

    source: int  # its place on the command line
    path: str  # empty for a `-p`
    nodes: str  # whom it is for: a full name, which may have wildcards
    name: str  # dotted
    line: int
    written: yaml.Node

    @property
    def where(self) -> str:
        return f"{self.path}: line {self.line}" if self.path else "-p"

    @property
    def value(self) -> Any:
        """What it says, in the types of ROS."""
        values = [_typed(item) for item in self.items]
        return values if isinstance(self.written, yaml.SequenceNode) else values[0]

    @property
    def items(self) -> list[yaml.Node]:
        """The members of its list, or its one value."""
        return list(_flat(self.written))

    def is_for(self, node: str) -> bool:
        """Tell whether ROS gives it to the node with this full name."""
        pattern = re.escape(self.nodes).replace(r"/\*\*", r"(/\w+)*").replace(r"\*", r"\w+")
        return bool(re.fullmatch(pattern, node))


def read_entries(arguments: Sequence[str]) -> Iterator[Entry]:
    """Yield the parameters of a command line that ROS has accepted, in their order."""
    for source, (flag, word) in enumerate(itertools.pairwise(arguments)):
        if flag == "--params-file":
            text = read_file(word)
            if Path(word).is_file() and not re.sub("#.*", "", text).strip():
                yield Entry(source, word, "", "", 1, yaml.ScalarNode("", ""))  # It is for nobody.
            for root in _documents(text):
                for keys, line, written in _leaves(root, (), 1):
                    if PARAMETERS in keys:
                        at = keys.index(PARAMETERS)
                        name = ".".join(keys[at + 1 :])
                        yield Entry(source, word, _full_name(keys[:at]), name, line, written)
        elif flag in ("-p", "--param"):
            target, _, text = word.partition(":=")
            node, _, name = target.rpartition(":")
            for written in _documents(text):
                yield Entry(source, "", _full_name([node or "**"]), name, 1, written)


def read_file(path: str) -> str:
    """Return a file's text, or none if it can be read only once, as a pipe can."""
    with contextlib.suppress(OSError):
        if Path(path).is_file():
            content = Path(path).read_bytes()
            return content.decode(detect_encoding(content[:4]), errors="replace")
    return ""


def _documents(text: str) -> list[yaml.Node]:
    """ROS reads on into a second document. It takes a tab for a space, and PyYAML does not."""
    try:
        return list(yaml.compose_all(text.replace("\t", " "), yaml.BaseLoader))
    except yaml.YAMLError:
        return []  # ROS has read it, and is the judge of that.


def _leaves(
    node: yaml.Node, keys: tuple[str, ...], line: int
) -> Iterator[tuple[tuple[str, ...], int, yaml.Node]]:
    if not isinstance(node, yaml.MappingNode):
        yield keys, line, node
        return
    for key, inner in node.value:
        yield from _leaves(inner, (*keys, str(key.value)), key.start_mark.line + 1)


def _full_name(keys: Sequence[str]) -> str:
    return "".join(f"/{part}" for key in keys for part in key.split("/") if part)


def _flat(node: yaml.Node) -> Iterator[yaml.Node]:
    if isinstance(node, yaml.SequenceNode):
        for item in node.value:
            yield from _flat(item)
    else:
        yield node


def _typed(item: yaml.Node) -> Any:
    if not isinstance(item, yaml.ScalarNode):
        return None
    if item.style in ("'", '"'):
        return item.value
    for number in (int, float):
        with contextlib.suppress(ValueError):
            return number(re.sub(r"\.(?=inf|nan)", "", item.value.lower()))
    return _FLAGS.get(item.value, item.value)
