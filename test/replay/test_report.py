"""The HTML report, as a file and in a real browser."""

import json
import re
from itertools import combinations, product

import numpy as np
import pytest
import recorded as rec

from hj_safety.replay.report import timeline


def data_of(page):
    return json.loads(re.search(r'application/json">(.*?)</script>', page.read_text())[1])


def test_the_page_loads_nothing_and_opens_at_the_closest_approach(
    browser, page, figures, encounter
):
    found = figures(*encounter, "--report", page)
    browser.open(page)
    assert browser.text("#distance") == f"{found['min_distance']:.3f} m, colliding"
    assert browser.text("#clock") == f"{found['min_distance_time']:.2f} s"
    assert browser.evaluate("document.querySelectorAll('#plan .box.danger').length") == 1
    lengths = "[...document.querySelectorAll('#charts path.line.own')].map(p => p.getTotalLength())"
    assert [length > 500 for length in browser.evaluate(lengths)] == [True] * 5
    assert (browser.complaints, browser.requests) == ([], [page.as_uri()])


def test_buttons_keys_and_the_mouse_step_through_the_encounter(browser, page, figures, encounter):
    first = figures(*encounter, "--report", page)["first_avoid_time"]
    browser.open(page)
    browser.click("#first_avoid_time")
    assert (browser.text("#clock"), browser.text("#status")) == (f"{first:.2f} s", "unflown")
    browser.press("ArrowLeft")
    assert (browser.text("#clock"), browser.text("#status")) == (f"{first - 0.02:.2f} s", "safe")
    browser.click("#forward")
    assert browser.text("#status") == "unflown"
    browser.drag("#charts", 0.8, 0.9)
    assert 4.7 < float(browser.text("#clock").split()[0]) < 5.4
    assert browser.each("#whole", "ariaDisabled") == ["false"]
    browser.click("#play")
    ended = "document.getElementById('play').textContent === 'Play'"
    browser.evaluate(f"new Promise(done => setInterval(() => {ended} && done(), 20))")
    assert (browser.text("#clock"), browser.complaints) == ("5.98 s", [])


def test_a_closed_loop_fits_a_phone(browser, page, figures, encounter):
    figures(*encounter, "--closed-loop", "--report", page)
    browser.open(page, width=390)
    assert "recorded\u2003\u25a0 simulated" in browser.text("#charts")
    assert browser.evaluate("document.documentElement.scrollWidth") <= 390
    assert browser.complaints == []


def test_names_stay_text(browser, page, figures, tmp_path):
    name = "</script><b id=bold>$title & <!--"
    flight = dict(zip(("a", name), rec.crossing().values(), strict=True))
    file = rec.write_joint_csv(tmp_path / "<i id=slanted>.csv", flight)
    figures(file, "--id-column", "who", "--own", "a", "--report", page)
    browser.open(page)
    assert browser.evaluate("document.querySelectorAll('#bold, #slanted').length") == 0
    assert name in browser.text(".about")
    assert name in browser.text("#plan")
    assert file.name in browser.text("title")


def test_thinning_bounds_the_page_and_keeps_the_extremes(page, figures, encounter, monkeypatch):
    monkeypatch.setattr(timeline, "MAX_FRAMES", 12)
    found = figures(*encounter, "--report", page)
    data = data_of(page)
    assert len(data["t"]) <= 3 * 12 + 4
    assert min(data["leastDistance"]) == pytest.approx(found["min_distance"], abs=1e-3)
    assert min(data["leastValue"]) == pytest.approx(found["min_value"], abs=1e-3)


def test_a_gap_is_left_blank_and_damage_is_announced(page, figures, tmp_path):
    keep, (own, other) = np.abs(rec.TIMES - 3) > 1, rec.crossing().values()
    files = (
        rec.write_csv(tmp_path / "a.csv", own[keep], rec.TIMES[keep]),
        rec.write_csv(tmp_path / "b.csv", other),
    )
    files[1].write_text(files[1].read_text()[:-40])
    figures(*files, "--report", page)
    data = data_of(page)
    assert {x for t, x in zip(data["t"], data["tracks"][0][0], strict=True) if 2 < t < 4} == {None}
    assert "Partial result" in page.read_text()


def overlap(one, two):
    across = min(one["right"], two["right"]) - max(one["left"], two["left"])
    return across > 0 and min(one["bottom"], two["bottom"]) > max(one["top"], two["top"])


@pytest.fixture
def fleet(tmp_path):
    """Six vehicles that cross 60 m to pass one point together, 0.3 m above one another."""
    flight = {}
    for index in range(6):
        velocity = 10 * np.array([np.cos(index), np.sin(index), 0])
        places = np.outer(rec.TIMES - 3, velocity) + np.array([0, 0, 1 + 0.3 * index**1.1])
        flight[f"vehicle_{index}"] = np.hstack([places, np.tile(velocity, (300, 1))])
    return [
        rec.write_joint_csv(tmp_path / "all.csv", flight),
        "--id-column",
        "who",
        "--own",
        "vehicle_3",
    ]


def test_names_stay_apart_where_the_vehicles_meet(browser, page, figures, fleet):
    figures(*fleet, "--report", page)
    browser.open(page)
    names, dots = browser.rectangles("#plan .name"), browser.rectangles("#plan .dot")
    assert len(names) == 6
    assert not any(overlap(*two) for two in [*combinations(names, 2), *product(names, dots)])


def test_the_side_view_shows_a_low_flight_at_full_height(browser, page, figures, fleet):
    figures(*fleet, "--report", page)
    browser.open(page)
    heights = [dot["top"] for dot in browser.rectangles("#side .dot")]
    assert max(heights) - min(heights) > 60


def test_a_fleet_lists_its_pairs_and_each_leads_to_its_moment(browser, page, figures, fleet):
    pairs = figures(*fleet, "--report", page)["pairs"]
    browser.open(page, height=1500)
    script = "[...document.querySelectorAll('#pairs td:nth-child(3)')].map(e => +e.textContent)"
    distances = browser.evaluate(script)
    assert (len(distances), distances[0]) == (15, 0.3)
    assert distances == sorted(distances)
    browser.drag("#charts", 0.1, 0.1)
    browser.click("#pairs button")
    assert browser.text("#clock") == f"{pairs[0]['min_distance_time']:.2f} s"
    assert browser.text("#whose").endswith(" and ".join(pairs[0]["vehicles"]))
    # All six collide at that moment, so all are ringed until they have parted.
    browser.drag("#charts", 0.1, 0.1)
    assert (len(browser.rectangles("#plan .ring")), browser.complaints) == (2, [])


@pytest.mark.parametrize("frames", [4000, 100])
def test_a_chattering_command_is_a_band_about_its_mean(
    frames, browser, page, figures, tmp_path, monkeypatch
):
    monkeypatch.setattr(timeline, "MAX_FRAMES", frames)
    times = np.arange(2000) / 100
    wishes = np.outer((-1) ** np.arange(2000), [1, 0, 0])
    own = tmp_path / "a.csv"
    rows = np.column_stack([times, np.ones((2000, 3)), wishes])
    np.savetxt(own, rows, "%.2f", ",", header="t,x,y,z,ax,ay,az", comments="")
    other = rec.write_csv(tmp_path / "b.csv", np.tile([30, 0, 1], (2000, 1)), times)
    figures(own, other, "--nominal", "ax,ay,az", "--report", page)
    browser.open(page)
    mean = "document.querySelector('#charts .mean').getTotalLength()"
    assert browser.evaluate(mean) < 2 * browser.rectangles("#charts")[0]["width"]
    assert browser.rectangles("#charts .range")[0]["height"] > 25


def test_the_page_explains_its_terms_and_says_what_is_unknown(browser, page, figures, tmp_path):
    own, other = rec.crossing().values()
    files = (
        rec.write_csv(tmp_path / "a.csv", own),
        rec.write_csv(tmp_path / "b.csv", other[:20], rec.TIMES[:20]),
    )
    figures(*files, "--report", page)
    browser.open(page)
    assert browser.text("h1.unsure").startswith("Inconclusive: the distance to b.csv is unknown")
    assert "Collisionunknown" in browser.text(".cards")
    assert re.fullmatch(
        r"Value is .+ Uncertified means .+ Unflown means .+", browser.text(".terms")
    )
