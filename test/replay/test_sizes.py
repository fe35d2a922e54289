"""`--half-size`: a collision box for each other vehicle."""

import numpy as np
import pytest
import recorded as rec
from problems import PLANAR, solved
from recorded import TIMES
from rosbags.highlevel import AnyReader

BIG = ("--half-size", "b=1.5,1.5,1.2")


@pytest.fixture
def lanes(tmp_path):
    """`b` passes the hovering `a` 1.2 m off at 3 s, and `c` 2 m off as that comes the other way."""

    def lane(y, speed):
        places = np.outer(TIMES - 3, [speed, 0, 0]) + np.array([0, y, 1])
        return np.hstack([places, np.tile([speed, 0, 0], (300, 1))])

    flight = {"a": lane(0, 0), "b": lane(1.2, 2), "c": lane(3.2, -2)}
    return [rec.write_joint_csv(tmp_path / "all.csv", flight), "--id-column", "who", "--own", "a"]


def by_pair(found, key):
    return {"".join(pair["vehicles"]): pair[key] for pair in found["pairs"]}


def test_a_larger_box_turns_a_pass_into_a_collision_and_the_filter_acts_sooner(run, figures, lanes):
    usual, big = figures(*lanes, "--check"), figures(*lanes, *BIG)
    assert by_pair(big, "collision_time") == {"ab": pytest.approx(2.25), "ac": None, "bc": None}
    assert big["min_distance"] == usual["min_distance"]
    assert big["first_avoid_time"] < (usual["first_avoid_time"] or 6) - 0.3
    assert run(*lanes, *BIG, "--check")[0] == 1


def test_the_problems_own_size_changes_nothing(figures, lanes):
    assert figures(*lanes, "--half-size", "all=0.5,0.5,1") == figures(*lanes)


def test_the_closed_loop_keeps_out_of_the_larger_box(figures, lanes):
    assert figures(*lanes, "--closed-loop")["min_distance"] < 1.5
    found = figures(*lanes, *BIG, "--closed-loop", "--check")
    assert found["closed_loop"]["recorded"]["collided"]
    assert found["min_distance"] > 1.5


@pytest.mark.parametrize(
    ("sizes", "box", "collided"),
    [
        (["b=1.5,1.5,1.2"], [1.5, 1.5, 1.2], False),
        (["all=1.5,1.5,1.2"], [2.5, 2.5, 1.4], True),
        (["all=1.5,1.5,1.2", "c=0.5,0.5,1"], [1.5, 1.5, 1.2], False),
        (["b=0.1,0.1,0.1", "c=0.2,0.2,0.2"], [0.1, 0.1, 0.1], False),
    ],
)
def test_two_others_add_what_each_has_over_the_usual_size(sizes, box, collided, figures, lanes):
    found = figures(*lanes, *(f"--half-size={size}" for size in sizes))
    assert (by_pair(found, "half_size")["bc"], by_pair(found, "collided")["bc"]) == (box, collided)


def test_a_gap_is_judged_by_the_larger_box(run, tmp_path):
    seen = np.abs(TIMES - 3) > 0.3
    files = (
        rec.write_csv(tmp_path / "a.csv", np.tile([0, 0, 1], (300, 1))),
        rec.write_csv(tmp_path / "b.csv", np.tile([0, 4, 1], (seen.sum(), 1)), TIMES[seen]),
    )
    assert run(*files, "--check")[0] == 0
    code, out, _ = run(*files, "--check", "--half-size", "b.csv=3.5,3.5,1")
    assert (code, "long enough for a collision" in out) == (2, True)


def test_a_planar_problem_ignores_the_height(figures, lanes, tmp_path):
    solved(PLANAR).save(tmp_path / "planar.h5")
    found = figures(*lanes, *BIG, tables=tmp_path / "planar.h5")
    assert (found["collided"], by_pair(found, "half_size")["ab"]) == (True, [1.5, 1.5])


def test_the_page_draws_each_box_at_its_size(browser, page, figures, lanes):
    def widths():
        c, b = browser.rectangles("#plan .box")
        return b["width"], c["width"]

    figures(*lanes, *BIG, "--half-size", "c=1,1,1", "--report", page)
    browser.open(page)
    assert "1.5 \u00d7 1.5 \u00d7 1.2 m with b; 1 \u00d7 1 \u00d7 1 m with c" in browser.text(
        ".about"
    )
    b, c = widths()
    assert b == pytest.approx(1.5 * c, rel=0.02)
    browser.click("#pairs [data-vehicles='1,2']")
    assert widths() == pytest.approx((2 * c, 2 * c), rel=0.02)


def test_the_markers_have_each_box_at_its_size(figures, lanes, tmp_path):
    figures(*lanes, *BIG, "--output", tmp_path / "out.mcap")
    with AnyReader([tmp_path / "out.mcap"]) as reader:
        link, _, data = next(one for one in reader.messages() if "markers" in one[0].topic)
        markers = reader.deserialize(data, link.msgtype).markers
    assert {m.ns: m.scale.x for m in markers if "box" in m.ns} == {"box 1": 3, "box 2": 1}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("d=1,1,1", "the name in --half-size is 'd'; it must be all, or one of b, c"),
        ("a=1,1,1", "the name in --half-size is 'a'; it must be all, or one of b, c"),
        ("1,1,1", "the name in --half-size is ''; it must be all, or one of b, c"),
        ("b=1,1", "it must be NAME=X,Y,Z"),
        ("b=1,nan,1", "in finite numbers"),
        ("b=1,0,1", "--half-size of b is (1.0, 0.0, 1.0); it must be 3 numbers"),
        ("b=-1,1,1", "from 0.001 to 1000 (m)"),
    ],
)
def test_a_bad_size_or_name_is_refused(text, message, refusal, lanes):
    assert message in refusal(*lanes, "--half-size", text)
