"""A bag's topic, saved as a table."""

import exported
import numpy as np
import pytest
import recorded as rec
from recorded import EPOCH, TIMES

from hj_safety.recordings import ReadOptions, read_track

OWN = rec.crossing()["a"]
DELAY = 0.04
HEADER = "rosbagTimestamp,header,seq,stamp,secs,nsecs,frame_id,", '{ns},,7,,{s},{n},"""map""",'
TURN = ",orientation,x,y,z,w", ",,0.0,0.0,0.0,1.0"
COVARIANCE = ',"[' + ", ".join(["0.0"] * 36) + ']"'
TABLES = {
    "position": (HEADER[0] + "pose,position,x,y,z", HEADER[1] + ",,{xyz}"),
    "pose": (HEADER[0] + "pose,position,x,y,z" + TURN[0], HEADER[1] + ",,{xyz}" + TURN[1]),
    "transform": (
        HEADER[0] + "child_frame_id,transform,translation,x,y,z,rotation,x,y,z,w",
        HEADER[1] + "cf1,,,{xyz}" + TURN[1],
    ),
    "odometry": (
        f"{HEADER[0]}child_frame_id,pose,pose,position,x,y,z{TURN[0]},covariance,"
        "twist,twist,linear,x,y,z,angular,x,y,z,covariance",
        HEADER[1] + "'',,,,{xyz}" + TURN[1] + COVARIANCE + ",,,,9,9,9,,0,0,0" + COVARIANCE,
    ),
    "dotted": (
        "Time,header.stamp.secs,header.stamp.nsecs,pose.position.x,pose.position.y,pose.position.z",
        "{seconds},{s},{n},{xyz}",
    ),
    "only a stamp": ("sec,nanosec,x,y,z", "{s},{n},{xyz}"),
    "only a named stamp": ("stamp_sec,stamp_nsec,x,y,z", "{s},{n},{xyz}"),
}


def write(folder, kind, start=EPOCH, stamped=True):
    titles, row = TABLES[kind]
    rows = [titles]
    for t, state in zip(TIMES, OWN, strict=True):
        stamp = start * 10**9 + round(t * 1e9)
        s, n = divmod(stamp * stamped, 10**9)
        ns, xyz = stamp + round(DELAY * 1e9), ",".join(exported.cells(state[:3]))
        rows.append(row.format(ns=ns, seconds=ns / 1e9, s=s, n=n, xyz=xyz))
    return exported.save(folder / "topic.csv", "\n".join([*rows, ""]))


@pytest.mark.parametrize("start", [EPOCH, 12])
@pytest.mark.parametrize("kind", TABLES)
def test_the_position_is_read_at_its_stamp(kind, start, tmp_path):
    track = read_track(write(tmp_path, kind, start))
    assert track.times - start == pytest.approx(TIMES, abs=1e-6)
    assert track.positions == pytest.approx(OWN[:, :3], abs=1e-8)
    assert track.velocities is None


def test_zero_stamps_give_way_to_the_time_of_receipt(tmp_path):
    track = read_track(write(tmp_path, "pose", stamped=False))
    assert track.times - EPOCH == pytest.approx(TIMES + DELAY, abs=1e-6)


@pytest.mark.parametrize(("title", "delay"), [("rosbagTimestamp", DELAY), ("secs", 0)])
def test_columns_can_still_be_chosen(title, delay, tmp_path):
    options = ReadOptions(columns=f"t={title},x=position.y,y=position.x")
    track = read_track(write(tmp_path, "pose"), options=options)
    assert track.times - EPOCH == pytest.approx(TIMES + delay, abs=1e-6)
    assert track.positions == pytest.approx(OWN[:, np.array([1, 0, 2])], abs=1e-8)
