"""In a real browser: the headline, the cards and the drawings tell of the same collisions."""

import re

import numpy as np
import pytest
import recorded as rec
from recorded import TIMES

from hj_safety.replay.report import timeline

LONG = [f"/vrpn_client_node/cf_{number}/pose" for number in range(1, 5)]


def passing(place, velocity, at=3.0):
    """Return the states of a vehicle that is at a place at some time."""
    return np.hstack([place + np.outer(TIMES - at, velocity), np.tile(velocity, (300, 1))])


HOVER = passing([0, 0, 1], [0, 0, 0])
# These two pass 0.05 m apart at 3 s, and are inside their box from 2.75 s.
EAST, WEST = passing([0, 9, 1], [1, 0, 0]), passing([0, 9.05, 1], [-1, 0, 0])
RAMMER = passing([0, 0.1, 1], [1, 0, 0], at=0.6)  # too near for any filter: inside from 0.1 s


def unseen(states, start, end):
    return np.where(((start < TIMES) & (end > TIMES))[:, None], np.nan, states)


@pytest.fixture
def report(browser, page, run, tmp_path):
    """Open the page of some vehicles, of which the first is the own. Return the terminal's text."""

    def report(*vehicles, more=(), names="abcdefgh", size=(1320, 700)):
        file = rec.write_joint_csv(tmp_path / "all.csv", dict(zip(names, vehicles, strict=False)))
        code, out, err = run(file, "--id-column", "who", "--own", names[0], "--report", page, *more)
        assert code == 0, err
        browser.open(page, *size)
        assert browser.text("h1") == out.splitlines()[1]
        return out

    yield report
    assert browser.complaints == []


def test_a_collision_of_two_others_has_its_own_card(report, browser):
    report(HOVER, EAST, WEST)
    assert browser.text("h1.bad") == (
        "Among the others, as recorded, b and c collided at 2.75 s. Vehicle a stayed clear."
    )
    assert browser.each(".card h3")[:2] == [
        "Vehicle a, as recorded",
        "Among the others, as recorded",
    ]
    assert browser.each(".collisions dd") == ["none", "2.75 s b and c"]
    assert browser.each(".closest b") == ["9.000 m", "0.050 m"]


@pytest.mark.parametrize("size", [(1320, 700), (390, 844)])
def test_every_collision_of_both_flights_is_on_the_first_screen(size, report, browser):
    own, rammer, east, west = LONG
    out = report(HOVER, RAMMER, EAST, WEST, more=["--closed-loop"], names=LONG, size=size)
    (simulated,) = re.findall(r"simulated .* entered at (0.1\d s)", out)
    assert browser.text("h1.bad").startswith(
        f"As recorded, {own} collided with {rammer} at 0.10 s. "
        f"Simulated under the filter, it collides with {rammer} at {simulated}. "
        f"Among the others, as recorded, {east} and {west} collided at 2.75 s."
    )
    ours = [f"{time} with {rammer}" for time in ("0.10 s", simulated)]
    assert browser.each(".collisions dd") == [*ours, f"2.75 s {east} and {west}"]
    assert max(one["bottom"] for one in browser.rectangles(".collisions li")) < size[1]


def test_a_pair_that_collides_twice_leads_to_both(report, browser):
    swinging = HOVER[:, :3] + np.outer(1.5 * np.cos(TIMES), [1, 0, 0])
    report(HOVER, np.hstack([swinging, np.outer(-1.5 * np.sin(TIMES), [1, 0, 0])]))
    assert "a collided with b at 1.23 s and once more." in browser.text("h1")
    browser.click(".collisions button + button")
    assert (browser.text("#clock"), browser.text("#distance")) == ("4.37 s", "0.500 m, colliding")


def test_a_pile_up_is_counted_in_the_headline_and_listed_in_the_cards(report, browser):
    crowd = [passing([0, 9, 1], [np.cos(turn), np.sin(turn), 0]) for turn in range(5)]
    report(HOVER, *crowd)
    assert "and 7 more pairs collided." in browser.text("h1")
    assert len(browser.each(".collisions li")) == 10
    assert max(one["bottom"] for one in browser.rectangles(".collisions li")) < 700


@pytest.mark.parametrize("frames", [4000, 12])
def test_a_chosen_pair_shows_its_own_separation_and_its_crash(frames, report, browser, monkeypatch):
    monkeypatch.setattr(timeline, "MAX_FRAMES", frames)
    report(HOVER, EAST, WEST, passing([0, -4, 1], [0.1, 0, 0]))
    line = "#charts .separation"
    browser.click("#pairs [data-vehicles='0,3']")
    level = browser.rectangles(line)[0]["height"]
    assert browser.text("#whose") == "Separation of a and d"
    assert browser.text("#distance") == "4.000 m"
    assert "collision" not in browser.text("#charts")
    browser.click("#pairs [data-vehicles='1,2']")
    assert browser.text("#whose") == "Separation of b and c"
    assert (browser.text("#clock"), browser.text("#distance")) == ("3.00 s", "0.050 m, colliding")
    assert level < 5 < 50 < browser.rectangles(line)[0]["height"]
    assert "recorded collision" in browser.text("#charts")
    assert [len(browser.each(f"{view} .box.danger")) for view in ("#plan", "#side")] == [2, 2]
    browser.click("#nearest")
    assert browser.text("#whose") == "Separation of a and the nearest vehicle"
    assert browser.text("#distance") == "4.000 m"


def assert_gap_is_marked(browser, start, end):
    """The separation's chart hatches and labels this part of the 6 s, and has no line in it."""
    (gap,) = browser.rectangles("#charts .gap")
    (chart,) = browser.rectangles("#charts .wash.plain")
    times = [5.98 * (gap[side] - chart["left"]) / chart["width"] for side in ("left", "right")]
    assert times == pytest.approx([start, end], abs=0.03)
    assert "unknown" in browser.each("#charts .name")
    left, right = browser.each("#charts .gap", "x.baseVal.value")[0], gap["width"]
    drawn = browser.evaluate(
        "{const line = document.querySelector('#charts .separation'), all = line.getTotalLength();"
        "Array.from({length: 400}, (_, i) => line.getPointAtLength(all * i / 399).x)}"
    )
    assert not [x for x in drawn if left + 1 < x < left + right - 1]


@pytest.mark.parametrize("lost", ["own", "other"])
def test_a_vehicle_that_is_lost_for_good_leaves_the_collision_unknown(lost, report, browser):
    vehicles = [EAST, unseen(WEST, 0.5, 9)]
    out = report(*(vehicles if lost == "other" else vehicles[::-1]))
    assert "Collision box entered  unknown" in out
    assert browser.each(".collisions dd") == ["unknown"]
    assert "Collision box enteredunknown" in browser.text(".findings")
    assert_gap_is_marked(browser, 0.5, 5.98)
    browser.drag("#charts", 0.6, 0.6)
    assert 3 < float(browser.text("#clock").split()[0]) < 4
    assert browser.text("#distance") == "unknown"
    assert f"{'a' if lost == 'own' else 'b'}, last seen" in browser.each("#plan .name")


@pytest.mark.parametrize("frames", [4000, 3])
def test_two_others_that_cross_unseen_are_unknown(frames, report, browser, monkeypatch):
    monkeypatch.setattr(timeline, "MAX_FRAMES", frames)
    # No closest approach lies in the gap, so that thinning leaves no frame there.
    report(passing([30, -30, 1], [0, 0, 0]), EAST, unseen(WEST, 2.4, 3.6))
    assert browser.each(".collisions dd") == ["none", "unknown"]
    assert browser.each("#pairs td:last-child") == ["unknown", "not entered", "not entered"]
    for button in ("#pairs button", "#nearest"):
        browser.click(button)
        assert_gap_is_marked(browser, 2.4, 3.6)


def test_a_doubt_about_one_vehicle_reaches_each_of_its_pairs(figures, tmp_path):
    flight = {"a": EAST, "b": unseen(WEST, 2.4, 3.6), "c": EAST + np.array([0, 0, 1.5, 0, 0, 0])}
    file = rec.write_joint_csv(tmp_path / "all.csv", flight)
    found = figures(file, "--id-column", "who", "--own", "a")
    assert {"".join(one["vehicles"]): one["clear"] for one in found["pairs"]} == {
        "ab": False,
        "ac": True,
        "bc": False,
    }
    assert len(found["unknowns"]) == 1


@pytest.mark.parametrize("width", [320, 390, 768])
def test_nothing_is_out_of_sight_on_a_narrow_screen(width, report, browser):
    report(HOVER, RAMMER, EAST, WEST, more=["--closed-loop"], names=LONG, size=(width, 844))
    parts = "td, dd, .card b, button:not([hidden]), input, #plan .name"
    assert len(browser.each("#pairs td")) == 9 * 5
    assert all(0 <= one["left"] < one["right"] <= width for one in browser.rectangles(parts))
    spills = "scrollWidth > e.clientWidth"
    assert not any(browser.each("html, .scroll, #limits, .panel, .card, .now div", spills))
    assert browser.rectangles(".player")[0]["height"] < 110


def test_the_keyboard_alone_chooses_zooms_and_hears_the_time(report, browser):
    def tab_to(selector):
        for _ in range(40):
            browser.press("Tab")
            if browser.evaluate(f"document.activeElement.matches({selector!r})"):
                return
        pytest.fail(f"Tab never reaches {selector}")

    def heard():
        nodes = browser.call("Accessibility.getFullAXTree")["nodes"]
        (slider,) = (one for one in nodes if one.get("role", {}).get("value") == "slider")
        return slider["name"]["value"], *browser.each("#frame", "ariaValueText")

    def crash_width():
        return browser.rectangles("#charts rect.danger")[0]["width"]

    report(HOVER, EAST, WEST)
    tab_to(".collisions button")
    browser.press("Enter")
    assert heard() == ("Time", "2.75 s, safe, recorded separation 0.502 m, colliding")
    whole = crash_width()
    browser.press("+")
    assert crash_width() == pytest.approx(3 * whole, rel=0.01)
    browser.press("0")
    assert crash_width() == whole
    tab_to("#frame")
    browser.press("Home")
    assert heard()[1].startswith("0.00 s, ")
    tab_to("#in")
    browser.press("Enter")
    assert browser.each("#whole", "ariaDisabled") == ["false"]
    tab_to("#pairs [data-vehicles='0,1']")
    browser.press("Enter")
    assert heard()[1] == "3.00 s, safe, recorded separation 9.000 m"
