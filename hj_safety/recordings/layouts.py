"""Decoding many serialised messages at once.

Messages of one type whose strings and sequence lengths are equal have every number at the same
offset. So one message is walked, and the fields of all its like are cut out as array columns.
"""

import struct
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rosbags.interfaces import Nodetype

from hj_safety.arrays import FloatArray, IntArray

Definitions = Mapping[str, Any]  # a rosbags type store's `fielddefs`

_ALIASES = {"bool": "uint8", "byte": "uint8", "char": "uint8", "octet": "uint8"}
_CDR_BYTE_ORDERS = {b"\0\0": ">", b"\0\1": "<"}
_CDR_HEADER = 4


class MalformedError(ValueError):
    """A message that does not fit its type."""


class Layout:
    """Where each field of one message lies, by its dotted path."""

    def __init__(self, definitions: Definitions, kind: str, message: bytes, cdr: bool) -> None:
        self.numbers: dict[str, tuple[int, np.dtype[Any], int]] = {}  # offset, type, count
        self.strings: dict[str, str] = {}
        self.lengths: dict[str, int] = {}  # of sequences
        self.structure: list[int] = []  # the bytes that decide all of this
        self._definitions, self._message, self._cdr = definitions, message, cdr
        self._order, self._offset = "<", 0
        if cdr:
            if message[:2] not in _CDR_BYTE_ORDERS:
                raise MalformedError
            self._order, self._offset = _CDR_BYTE_ORDERS[message[:2]], _CDR_HEADER
            self.structure += (0, 1)
        self._walk("", (Nodetype.NAME, kind))

    def _walk(self, path: str, field: Any) -> None:
        node, detail = field
        if node == Nodetype.NAME:
            for name, member in self._definitions[detail][1]:
                self._walk(f"{path}.{name}" if path else name, member)
        elif node == Nodetype.BASE and detail[0] == "string":
            size = self._length()
            start = self._take(size, 1)
            self.structure += range(start, start + size)
            text = self._message[start : start + size].rstrip(b"\0")
            self.strings[path] = text.decode(errors="replace")
        elif node == Nodetype.BASE:
            self._place(path, detail[0], 1)
        else:
            member, count = detail
            if node == Nodetype.SEQUENCE:
                count = self.lengths[path] = self._length()
            if member[0] == Nodetype.BASE and member[1][0] != "string":
                self._place(path, member[1][0], count)
            else:
                for index in range(count):
                    self._walk(f"{path}.{index}", member)

    def _place(self, path: str, base: str, count: int) -> None:
        dtype = np.dtype(self._order + np.dtype(_ALIASES.get(base, base)).str[1:])
        if count:
            self.numbers[path] = (self._take(dtype.itemsize * count, dtype.itemsize), dtype, count)

    def _length(self) -> int:
        start = self._take(4, 4)
        self.structure += range(start, start + 4)
        (length,) = struct.unpack_from(f"{self._order}I", self._message, start)
        if length > len(self._message):
            raise MalformedError
        return int(length)

    def _take(self, size: int, alignment: int) -> int:
        start = self._offset + ((_CDR_HEADER - self._offset) % alignment if self._cdr else 0)
        self._offset = start + size
        if self._offset > len(self._message):
            raise MalformedError
        return start


class Fields:
    """The fields of messages that share a layout."""

    def __init__(self, layout: Layout, messages: NDArray[np.uint8]) -> None:
        self.strings, self.lengths = layout.strings, layout.lengths
        self._numbers, self._messages = layout.numbers, messages

    def __contains__(self, path: str) -> bool:
        return path in self._numbers

    def __getitem__(self, path: str) -> FloatArray:
        """Return a number of each message, shape (n,), or an array of each, shape (n, count)."""
        offset, dtype, count = self._numbers[path]
        raw = np.ascontiguousarray(self._messages[:, offset : offset + dtype.itemsize * count])
        with np.errstate(invalid="ignore"):  # a signalling NaN is just a NaN
            values = raw.view(dtype).astype(np.float64)
        return values[:, 0] if count == 1 else values

    def vector(self, path: str, members: str = "xyz") -> FloatArray:
        """Return the members of a Point, a Vector3 or a Quaternion side by side."""
        return np.column_stack([self[f"{path}.{member}"] for member in members])

    def stamp(self, header: str) -> FloatArray:
        """Return a Header's stamp in seconds."""
        return self[f"{header}.stamp.sec"] + self[f"{header}.stamp.nanosec"] * 1e-9


def decode(
    definitions: Definitions, kind: str, messages: Sequence[bytes], cdr: bool
) -> Iterator[tuple[IntArray, Fields]]:
    """Yield the indices and fields of each group of like messages. Malformed ones are in none."""
    sizes = np.fromiter(map(len, messages), np.int64, len(messages))
    for size in np.unique(sizes):
        indices = np.flatnonzero(sizes == size)
        chosen = messages if len(indices) == len(messages) else [messages[int(i)] for i in indices]
        matrix = np.frombuffer(b"".join(chosen), np.uint8).reshape(len(indices), size)
        while len(indices):
            try:
                layout = Layout(definitions, kind, messages[int(indices[0])], cdr)
            except MalformedError:
                indices, matrix = indices[1:], matrix[1:]
                continue
            structure = matrix[:, layout.structure]
            alike = (structure == structure[0]).all(axis=1)
            yield indices[alike], Fields(layout, matrix if alike.all() else matrix[alike])
            indices, matrix = indices[~alike], matrix[~alike]
