import struct
import sys

import numpy as np
import pytest

from hj_safety import InputError
from hj_safety.sensing import load_map
from hj_safety.sensing.maps import read_points

POINTS = np.array([(1.5, -2, 0), (4, 5.25, 6), (np.nan, np.nan, np.nan), (-7, 8, 0.5)])
TEXT = "".join(f"{x:g} {y:g} {z:g} 9\n" for x, y, z in POINTS).encode()
ROWS = np.column_stack((POINTS, np.full(4, 9)))


def pcd(data, body, count=4):
    head = "# .PCD v0.7\nVERSION 0.7\nFIELDS x y z intensity\nSIZE 4 4 4 4\nTYPE F F F F\n"
    head += f"COUNT 1 1 1 1\nWIDTH {count}\nHEIGHT 1\nVIEWPOINT 0 0 0 1 0 0 0\nPOINTS {count}\n"
    return f"{head}DATA {data}\n".encode() + body


def ply(form, body, kind="float", faces=0):
    head = f"ply\nformat {form} 1.0\ncomment a room\nelement vertex 4\n"
    head += "".join(f"property {kind} {name}\n" for name in ("x", "y", "z", "intensity"))
    head += f"element face {faces}\nproperty list uchar int vertex_indices\nend_header\n"
    return head.encode() + body


def lzf(data):
    """A run of up to 32 literal bytes follows its length less one."""
    packed = b"".join(b"\x1f" + data[n : n + 32] for n in range(0, len(data), 32))
    return struct.pack("<II", len(packed), len(data)) + packed


FILES = {
    "ascii PCD": pcd("ascii", TEXT),
    "binary PCD": pcd("binary", ROWS.astype("<f4").tobytes()),
    "compressed PCD": pcd("binary_compressed", lzf(ROWS.T.astype("<f4").tobytes())),
    "ascii PLY": ply("ascii", TEXT),
    "binary PLY": ply("binary_little_endian", ROWS.astype("<f4").tobytes()),
    "big-endian PLY of doubles": ply("binary_big_endian", ROWS.astype(">f8").tobytes(), "double"),
    "PCD from Windows": pcd("ascii", TEXT).decode().replace("\n", " \r\n").encode("utf-16"),
    "PLY with tabs and empty lines": ply(
        "ascii", TEXT.replace(b" ", b"\t").replace(b"\n", b"\n\n")
    ),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "room.map"


@pytest.mark.parametrize("name", FILES)
def test_each_form_of_file_gives_its_points(path, name):
    path.write_bytes(FILES[name])
    np.testing.assert_array_equal(read_points(path), POINTS)


@pytest.mark.parametrize("name", list(FILES)[:6])
def test_a_file_that_is_cut_short_is_refused(path, name):
    for lost in (4, 16, 22, 32):
        path.write_bytes(FILES[name][:-lost])
        with pytest.raises(InputError, match=r"room\.map: it (is damaged|holds \d points)"):
            load_map(path)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "neither a PCD nor a PLY"),
        (TEXT, "neither a PCD nor a PLY"),
        (ply("ascii", TEXT + b"3 0 1 3\n", faces=1), "it is a mesh"),
        (pcd("binary", b"", 10**12), "the limit is 5,000,000"),
        (pcd("ascii", b"nan nan nan 0\n", 1), "no finite point"),
        (pcd("ascii", TEXT).replace(b"x y z", b"a b c"), "needs the fields x, y and z"),
    ],
)
def test_a_file_that_is_no_map_is_refused_with_the_cause(path, content, words):
    path.write_bytes(content)
    with pytest.raises(InputError, match=words):
        load_map(path)


def test_a_missing_file_or_library_is_named(path, monkeypatch):
    with pytest.raises(InputError, match=r"room\.map: cannot be read"):
        load_map(path)
    path.write_bytes(FILES["ascii PCD"])
    monkeypatch.setitem(sys.modules, "pypcd4", None)
    with pytest.raises(InputError, match="pip install pypcd4"):
        load_map(path)


def test_a_map_leaves_out_the_ground_and_what_is_not_finite(path):
    path.write_bytes(FILES["binary PCD"])
    assert [len(load_map(path, 0.1, ground)) for ground in (-np.inf, 0.06)] == [3, 2]
