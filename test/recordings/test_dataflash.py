"""An ArduPilot log whose estimator has left its GPS."""

import json

import numpy as np
import pytest
import recorded as rec
from exported import write_dataflash
from recorded import TIMES

from hj_safety.cli import main
from hj_safety.recordings import read_track

pytest.importorskip("pymavlink")
OWN, OTHER = rec.crossing().values()
LATE = np.maximum(TIMES - 2, 0)
DIVERGED = OWN + np.outer(LATE**2, [0, 2, 0, 0, 0, 0]) + np.outer(LATE, [0, 0, 0, 0, 4, 0])


@pytest.mark.parametrize(("pos", "name"), [(False, None), (DIVERGED, "GPS")])
def test_gps_positions_have_the_receivers_own_velocity(pos, name, tmp_path):
    track = read_track(write_dataflash(tmp_path / "a.bin", OWN, pos=pos, core=DIVERGED), name)
    assert track.velocities == pytest.approx(OWN[:, 3:], abs=1e-5)


def test_a_receiver_that_measures_no_climb_gives_no_velocity(tmp_path):
    states = OWN * [1, 1, 1, 1, 1, 0]
    assert read_track(write_dataflash(tmp_path / "a.bin", states, pos=False)).velocities is None


def test_pos_has_the_velocity_of_the_core_that_it_follows(tmp_path):
    track = read_track(write_dataflash(tmp_path / "a.bin", OWN, core=DIVERGED))
    assert track.velocities == pytest.approx(OWN[:, 3:], abs=0.05)
    assert not any("GPS" in note for note in track.notes)


def test_replay_names_the_true_cause_and_its_mend_works(tables_file, tmp_path, capsys):
    own = write_dataflash(tmp_path / "a.bin", OWN, pos=DIVERGED, core=DIVERGED)
    other = write_dataflash(tmp_path / "b.bin", OTHER)

    def unknowns(*words):
        files = [str(own), str(other), "--tables", str(tables_file)]
        assert main(["replay", *files, "--json", *words]) == 0
        return json.loads(capsys.readouterr().out)["unknowns"]

    (doubt,) = unknowns()
    assert "its estimator (POS) and its GPS part by up to 32 m, from 4.2 s" in doubt
    assert unknowns("--own", doubt.split()[-1], "--other", "b.bin") == []
    assert not any("GPS part" in one for one in unknowns("--own", "a.bin:XKF1", "--other", "b.bin"))
