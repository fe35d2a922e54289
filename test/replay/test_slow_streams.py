"""`--check` does not pass a flight that the filter could not follow."""

import re

import numpy as np
import pytest
import recorded as rec
from recorded import EPOCH, ODOMETRY, TIMES

HERE, THERE = np.tile([0, 0, 1, 0, 0, 0], (300, 1)), np.tile([0, 40, 1, 0, 0, 0], (300, 1))
SLOW = np.arange(300) % 30 == 0
PACES = {
    "throughout": SLOW,
    "in part": SLOW | (TIMES < 3),
    "in bursts": np.arange(300) % 68 < 40,
}


@pytest.fixture
def mended(run):
    """Assert that `--check` is undecided for a slow stream, and passes with its own advice."""

    def mended(name, setting, *words):
        code, out, err = run(*words, "--check")
        assert code == 2
        assert re.match(f"Inconclusive: {name} is heard .* {setting}", out.splitlines()[1])
        assert run(*words, "--check", *re.search(r"--set \S+", err)[0].split())[0] == 0

    return mended


@pytest.mark.parametrize("more", [[], ["--closed-loop"], ["--optional", "all"]])
@pytest.mark.parametrize("pace", PACES)
def test_another_vehicle_that_is_heard_too_seldom(pace, more, mended, tmp_path):
    seen = PACES[pace]
    own = rec.write_csv(tmp_path / "a.csv", HERE)
    other = rec.write_csv(tmp_path / "b.csv", THERE[seen], TIMES[seen])
    mended("b.csv", "other_timeout", own, other, *more)


def test_an_own_vehicle_that_is_heard_too_seldom(mended, tmp_path):
    own = rec.write_csv(tmp_path / "a.csv", HERE[SLOW], TIMES[SLOW])
    mended("a.csv", "own_timeout", own, rec.write_csv(tmp_path / "b.csv", THERE))


def test_a_nominal_command_that_is_heard_too_seldom(mended, run, tmp_path):
    wish = {"accel": {"linear": (0.5, 0, 0)}}
    wishes = [(EPOCH + t, "/wish", "geometry_msgs/msg/AccelStamped", wish) for t in TIMES[SLOW]]
    states = rec.messages(ODOMETRY, flight={"a": HERE, "b": THERE})
    words = (rec.write_bag(tmp_path / "bag", states + wishes), "--own", "a", "--nominal", "wish")
    mended("the nominal command", "nominal_timeout", *words)
    assert run(*words, "--check", "--closed-loop")[0] == 0  # It has a pilot of its own.


def test_a_filter_that_brakes_for_most_of_the_flight_has_shown_nothing(run, tmp_path):
    wish = {"accel": {"linear": (0.5, 0, 0)}}
    wishes = [(EPOCH + t, "/wish", "geometry_msgs/msg/AccelStamped", wish) for t in TIMES[:50]]
    states = rec.messages(ODOMETRY, flight={"a": HERE, "b": THERE})
    words = (rec.write_bag(tmp_path / "bag", states + wishes), "--own", "a", "--nominal", "wish")
    code, out, _ = run(*words, "--check")
    assert code == 2
    assert out.splitlines()[1].startswith("Inconclusive: for most of the flight the filter lacks")
    assert run(*words, "--check", "--between", 0, 1)[0] == 0
