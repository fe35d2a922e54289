"""Poses that are made at one rate and sent on at another."""

import json
import re

import numpy as np
import pytest
import recorded as rec

from hj_safety.cli import main
from hj_safety.recordings import read_track, series


def resent(made, sent, seconds=6):
    """Return the times of sending, and the time at which each pose was made."""
    times = np.arange(seconds * sent) / sent
    return times, np.floor(times * made + 1e-9) / made


def circle(times, speed=2.5):
    return np.column_stack(
        [3 * np.cos(speed * times / 3), 3 * np.sin(speed * times / 3), 1 + 0 * times]
    )


def write(path, times, positions):
    np.savetxt(
        path, np.column_stack([times, positions]), "%.9f", ",", header="t,x,y,z", comments=""
    )
    return path


def rates(notes):
    return [float(rate) for rate in re.findall(r"new at only ([\d.]+) Hz", " ".join(notes))]


@pytest.mark.parametrize("block", [50, series.BLOCK_ROWS])
@pytest.mark.parametrize(
    ("made", "sent", "speed"),
    [(10, 38, 2.5), (10, 38, 0.05), (30, 38, 1), (50, 100, 1), (1, 10, 1)],
)
def test_repeats_are_dropped_and_the_rate_is_named(made, sent, speed, block, tmp_path, monkeypatch):
    monkeypatch.setattr(series, "BLOCK_ROWS", block)
    monkeypatch.setattr("hj_safety.recordings.delimited.BLOCK_ROWS", block)
    times, instants = resent(made, sent, seconds=30)
    track = read_track(write(tmp_path / "a.csv", times, circle(instants, speed)))
    assert track.positions == pytest.approx(circle(np.unique(instants), speed), abs=1e-8)
    assert rates(track.notes) == [pytest.approx(made, rel=0.03)]


@pytest.mark.parametrize(("restamped", "within"), [(True, 0.006), (False, 1e-6)])
def test_each_pose_is_timed_by_when_it_was_made(restamped, within, tmp_path):
    times, instants = resent(10, 38, seconds=20)
    stamps = np.divmod(np.round((times if restamped else instants) * 1e9), 1e9)
    rows = np.column_stack([times + 100, stamps[0] + 100, stamps[1], circle(instants)])
    np.savetxt(tmp_path / "a.csv", rows, "%.9f", ",", header="t,sec,nanosec,x,y,z", comments="")
    made = read_track(tmp_path / "a.csv").times - 100
    assert made == pytest.approx(np.unique(instants), abs=within)


def test_a_vehicle_that_stands_is_still_heard_at_the_real_rate(tmp_path):
    times, instants = resent(10, 38, seconds=12)
    track = read_track(write(tmp_path / "a.csv", times, circle(np.clip(instants, 3, 9))))
    assert len(track.times) == pytest.approx(120, abs=2)
    assert np.diff(track.times).max() < 0.2
    assert track.times[-1] > 11.8


@pytest.mark.parametrize(("speed", "noise"), [(0, 0), (0.03, 0), (0.2, 0), (0, 0.004)])
def test_rounding_and_rest_are_no_repeats(speed, noise, tmp_path):
    times = np.arange(3000) / 50
    positions = circle(times, speed) + np.random.default_rng(0).normal(0, noise, (3000, 3))
    track = read_track(write(tmp_path / "a.csv", times, positions.round(2)))
    assert (len(track.times), rates(track.notes)) == (3000, [])


@pytest.mark.parametrize(("speed", "stuck"), [(2.5, False), (6, False), (2.5, True)])
def test_replay_loses_only_what_the_tracker_lost(speed, stuck, tables_file, tmp_path, capsys):
    times, instants = resent(10, 38)
    if stuck:
        instants[(instants > 3) & (instants < 4)] = 3
    own = rec.write_csv(tmp_path / "a.csv", rec.crossing()["a"])
    other = write(tmp_path / "b.csv", times, circle(instants, speed) + np.array([0, 20, 0]))
    assert main(["replay", str(own), str(other), "--tables", str(tables_file), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert rates(found["assumptions"]) == [pytest.approx(10, rel=0.03)]
    assert any("lost or not finite" in note for note in found["assumptions"]) == stuck
    assert (found["fallback_fraction"] > 0.05) == stuck
