"""The code in the library's pages runs, and gives the figures that they quote."""

import re

import pytest
from games import ROOT


def run(page):
    names = {}
    text = (ROOT / "docs" / "library" / page).read_text(encoding="utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), names)
    return names


def test_the_guide():
    names = run("guide.md")
    assert names["picture"].shape == (101, 101)
    assert names["certified"] == pytest.approx(-0.31, abs=0.005)


def test_the_page_on_time():
    names = run("time.md")
    assert (names["crash"], names["closest"]) == pytest.approx((0.5, 0.75), abs=0.005)


def test_the_page_on_shared_states():
    names = run("shared-states.md")
    assert (names["margin"], names["turn_rate"]) == pytest.approx((0.5, -1), abs=0.005)


def test_the_page_on_pictures(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run("files.md")["path"].ending == "target"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["set.html", "slice.png"]
