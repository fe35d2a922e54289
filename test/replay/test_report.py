"""The HTML report, as a file and in a real browser."""

import json
import re
import shutil

import numpy as np
import pytest
import recorded as rec
from browser import chromium

from hj_safety.replay.report import timeline


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("chromium is not installed")
    with chromium(program, tmp_path_factory.mktemp("profile")) as tab:
        yield tab


@pytest.fixture
def page(tmp_path):
    return tmp_path / "report.html"


def data_of(page):
    return json.loads(re.search(r'application/json">(.*?)</script>', page.read_text())[1])


def test_the_page_loads_nothing_and_opens_at_the_closest_approach(
    browser, page, figures, encounter
):
    found = figures(*encounter, "--report", page)
    browser.open(page)
    assert browser.text("#distance") == f"{found['min_distance']:.3f} m"
    assert browser.text("#clock") == f"{found['min_distance_time']:.2f} s"
    assert browser.evaluate("document.querySelectorAll('#plan .box.danger').length") == 1
    lengths = "[...document.querySelectorAll('#charts path.own')].map(p => p.getTotalLength())"
    assert [length > 500 for length in browser.evaluate(lengths)] == [True] * 3
    assert (browser.complaints, browser.requests) == ([], [page.as_uri()])


def test_buttons_keys_and_the_mouse_step_through_the_encounter(browser, page, figures, encounter):
    first = figures(*encounter, "--report", page)["first_avoid_time"]
    browser.open(page)
    browser.click("#first_avoid_time")
    assert (browser.text("#clock"), browser.text("#status")) == (f"{first:.2f} s", "avoiding")
    browser.press("ArrowLeft")
    assert (browser.text("#clock"), browser.text("#status")) == (f"{first - 0.02:.2f} s", "safe")
    browser.click("#forward")
    assert browser.text("#status") == "avoiding"
    browser.drag("#charts", 0.8, 0.9)
    assert 4.7 < float(browser.text("#clock").split()[0]) < 5.4
    assert browser.evaluate("!document.getElementById('whole').hidden")
    browser.click("#play")
    ended = "document.getElementById('play').textContent === 'Play'"
    browser.evaluate(f"new Promise(done => setInterval(() => {ended} && done(), 20))")
    assert (browser.text("#clock"), browser.complaints) == ("5.98 s", [])


def test_a_closed_loop_fits_a_phone(browser, page, figures, encounter):
    figures(*encounter, "--closed-loop", "--report", page)
    browser.open(page, width=390)
    assert "as recorded" in browser.text("#charts")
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
    assert [x for t, x in zip(data["t"], data["tracks"][0][0], strict=True) if 2 < t < 4] == [None]
    assert "Partial result" in page.read_text()
