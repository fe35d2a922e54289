"""The table of `hj-safety watch`. test_peers.py runs the command beside real nodes."""

import pytest
import ros_rig  # noqa: F401

from hj_safety.cli.watch import table
from hj_safety.ros.watch import Row

CALM = [Row(0, f"/uav{number}/safety_filter", "safe", "1.250 m") for number in range(70)]
ALARM = Row(2, "/z/safety_filter", "outside_model", "0.100 m", "/a/odom at 1.00 m", "odom: stale")


@pytest.mark.parametrize("width", [1, 2, 14, 15, 28, 40, 60, 79])
def test_no_line_is_wider_than_the_terminal_and_the_status_goes_last(width):
    lines = table([*CALM, ALARM], width, 10)
    assert max(map(len, lines)) <= width
    assert "outside_model" in lines[1] or width < 15


def test_the_worst_rows_are_shown_where_not_all_fit():
    lines = table([*CALM, ALARM], 100, 10)
    assert len(lines) == 10 and lines[-1] == "and 63 more, none worse"
    assert lines[1].split("  ")[0] == ALARM.name and lines[1].endswith("1.00 m  odom: stale")
    assert len(table([*CALM, ALARM])) == 72


def test_names_cannot_steer_the_terminal():
    nasty = "\x1b]0;x\x07\x9b2J\n\u202e\u65e5"
    _, line = table([Row(1, *[nasty] * 5)])
    assert line.isascii() and line.isprintable() and line.count(r"\x1b") == 5


def test_no_filter_is_said_with_the_domain(monkeypatch):
    monkeypatch.setenv("ROS_DOMAIN_ID", "7")
    assert table([]) == ["No filter heard yet, in ROS domain 7."]
