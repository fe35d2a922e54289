"""A parameter file loses no wall and no vehicle, as the real rclpy reads it."""

import math
import subprocess
import sys

import pytest
from ros_rig import PATIENCE, rclpy

from hj_safety.errors import InputError
from hj_safety.ros.configuration import read_tables
from hj_safety.ros.fences import read_fence
from hj_safety.ros.loopback import private_domain
from hj_safety.ros.parameters import asking, check_unused, declare
from hj_safety.ros.process import ros_context

QUIET = ["--ros-args", "--disable-external-lib-logs"]
ALL, OWN = "/**:\n  ros__parameters:\n", "/cf1/safety_filter:\n  ros__parameters:\n"
FENCE = ALL + "    fence:\n      lower: [-3, -3, 0]\n"  # to line 4
UPPER, BOX, PILLAR = "upper: [3, 3, 2]\n", "[0, 0, 0, 1, 1, 1]\n", "[2, 2, 0, 3, 3, 1]\n"
A, B = "    other_topics: [a]\n", "    other_topics: [b]\n"


def block(nodes):
    return f"{nodes}:\n  ros__parameters:\n"


def arguments(folder, sources):
    """Return the words for these files' texts, and for each `name:=value`."""
    words = []
    for number, source in enumerate(sources):
        path = folder / f"{number}.yaml"
        path.write_bytes(source if isinstance(source, bytes) else source.encode())
        words += ["-p", source] if ":=" in str(source) else ["--params-file", str(path)]
    return words


@pytest.fixture
def read(tmp_path):
    """Return what /cf1/safety_filter makes of these sources."""

    def run(*sources):
        words = [*QUIET, "-r", "__ns:=/cf1", *arguments(tmp_path, sources)]
        with private_domain(), ros_context(words):
            node = rclpy.create_node("safety_filter", start_parameter_services=False)
            try:
                fence = read_fence(asking(node), lands=False)
                values = {
                    "upper": tuple(fence.upper),
                    "boxes": len(fence.keep_out),
                    "others": declare(node, "other_topics", ("other/odom",), ""),
                    "intruders": declare(node, "intruders", ("*",), ""),
                    "error": declare(node, "position_error", 0.0, ""),
                    "gain": declare(node, "tracking.gain", 1.0, ""),
                }
                check_unused(node)
            finally:
                node.destroy_node()
        return values

    return run


LOSSES = {
    "repeated": (ALL + A + B, "line 4: other_topics is also on line 3"),
    "repeated box": (FENCE + f"      keep_out: {BOX}      keep_out: {PILLAR}", "line 6: fence.k"),
    "nested and dotted": (FENCE + "    fence.lower: [-4, -4, 0]\n", "line 5: fence.lower is also"),
    "second group": (FENCE + "    fence:\n      lower: [-4, -4, 0]\n", "line 6: fence.lower is"),
    "second block": (ALL + A + ALL + B, "line 6: other_topics is also on line 3"),
    "second document": (ALL + A + "---\n" + ALL + B, "line 7: other_topics is also on line 3"),
    "repeated number": (ALL + "    position_error: 0\n    position_error: 0.1\n", "line 4: pos"),
    "general block last": (OWN + A + ALL + B, "line 3: other_topics is lost"),
    "too little": (FENCE + f"    {UPPER}", "line 5: there is no parameter upper; if it is fence."),
    "too little, again": (FENCE + f"      keep_out: {BOX}    keep_out: {PILLAR}", "line 6: there"),
    "too little, misspelt": (FENCE + f"    keepout: {BOX}", "line 5: there is no parameter keep"),
    "too much": (FENCE + "  " + A, "line 5: there is no parameter fence.other_topics; if it is"),
    "number too much": (FENCE + "      position_error: 0.1\n", "directly under ros__parameters"),
    "our other group": (ALL + f"    tracking:\n      gain: 2\n      {UPPER}", "line 5: there is"),
    "a stranger's group": (ALL + "    planner:\n      mode: 1\n  " + A, "line 5: there is no"),
    "group twice": (FENCE + f"      fence.{UPPER}", "line 5: there is no parameter fence.fence."),
    "no such wall": (FENCE + "      ceiling: 2.0\n", "line 5: there is no parameter fence.ceiling"),
    "fence as a list": (ALL + f"    fence: {BOX}", "line 3: there is no parameter fence; use one"),
    "named boxes": (FENCE + f"      keep_out:\n        desk: {BOX}", "as one flat list"),
    "listed boxes": (FENCE + f"      keep_out:\n        - desk: {BOX}", "line 5: ROS reads"),
    "listed zones": (
        FENCE + "      no_fly:\n        - radius: 1.0\n",
        "line 5: ROS has no lists of",
    ),
    "grouped zone": (FENCE + "      no_fly:\n        radius: 1.0\n", "line 6: there is no param"),
    "no-break spaces": (FENCE + f"    \xa0\xa0{UPPER}", "line 5: there is no parameter"),
    "block too deep": (ALL + A + f"    x:\n      ros__parameters:\n        {UPPER}", "line 6: "),
    "outside": (FENCE + f"  {UPPER}", "line 5 (upper: [3, 3, 2]); indent each parameter"),
    "empty group": (ALL + f"    fence:\n    {UPPER}", "line 3 (fence:); give it a value"),
    "below {}": (FENCE + f"      x: {{}}\n      {UPPER}", "line 6: ROS reads fence.upper as no"),
    "folded item": (ALL + "    other_topics:\n    - a\n      - b\n", "line 3: in other_topics"),
    "folded name": (ALL + "    intruders:\n    - a\n      - b\n", "line 3: in intruders"),
    "no comma": (ALL + "    other_topics: [a\n      b]\n", "line 3: in other_topics, 'a b' is"),
    "no brackets": (ALL + "    other_topics: a,b\n", "line 3: in other_topics, 'a,b' is"),
    "one quote": (ALL + "    other_topics: ['a, b']\n", "line 3: in other_topics, 'a, b' is"),
    "colon": (ALL + "    other_topics:\n    - a\n    - b: c\n", "line 3: ROS reads other_topics"),
    "decimal commas": (FENCE + "      keep_out: [0,1, 0,2, 1,5, 2,5, 3,5, 4,5]\n", "line 5: f"),
    "octal": (FENCE + "      upper: [010, 3, 2]\n", "line 5: ROS reads fence.upper as [8, 3, 2]"),
    "no namespace": (FENCE + block("safety_filter") + A, "line 7: other_topics is under /safety"),
    "only a namespace": (FENCE + block("cf1") + A, "line 7: other_topics is under /cf1, so"),
    "one star": (block("/*") + A, "line 3: other_topics is under /*, so"),
    "misspelt node": (FENCE + block("/cf1/safety_fitler") + A, "line 7: other_topics is under"),
    "package for node": (block("hj_safety") + A, "line 3: other_topics is under /hj_safety"),
    "tabs and a BOM": ("\ufeff" + ALL + A + "    other_topics:\t[b]\r\n", "line 4: other_topics"),
    "UTF-16": ((ALL + A + B).encode("utf-16"), "line 4: other_topics is also on line 3"),
}


@pytest.mark.parametrize(("text", "words"), LOSSES.values(), ids=list(LOSSES))
def test_a_file_that_would_lose_something_is_refused_with_its_line(read, text, words):
    with pytest.raises(InputError, match=r"0\.yaml") as refusal:
        read(text)
    assert words in str(refusal.value)


@pytest.mark.parametrize("name", ["sensors.lidar.topic", "map.file", "fence.no_fly", "fence.plan"])
def test_a_fleet_refuses_zones_maps_and_sensors(name):
    with private_domain(), ros_context([*QUIET, "-p", f"{name}:=x"]):
        node = rclpy.create_node("safety_filter", start_parameter_services=False)
        with pytest.raises(InputError, match=f"{name} is set, but the fleet's node takes no"):
            read_tables(node, lands=True, fleet=True)
        node.destroy_node()


def test_an_override_that_ros_would_ignore_is_refused(read):
    with pytest.raises(InputError, match=r"-p: other_topics is lost.*0\.yaml: line 7"):
        read(FENCE + OWN + A, "other_topics:=[a, b]")


STRANGERS = "    gain: 3\n    upper: 4\n    arm: {upper: [1, 2], gain: 1}\n    x: 1\n    x: 2\n"
WHOLE = {
    "split blocks": ([FENCE + "---\n" + ALL + f"    fence:\n      {UPPER}"], "upper", (3, 3, 2)),
    "same twice": ([ALL + A + A], "others", ("a",)),
    "own block last": ([ALL + A + OWN + B], "others", ("b",)),
    "later file": ([ALL + A, ALL + B], "others", ("b",)),
    "later -p": ([ALL + A, "other_topics:=[b]", "other_topics:=[c]"], "others", ("c",)),
    "as launch overrides": (
        [ALL + A, OWN + "    other_topics: !!python/tuple\n    - ''\n"],
        "others",
        (),
    ),
    "decimals over whole": (
        [FENCE + f"      {UPPER}", "fence.upper:=[1.5, .inf, 1.]"],
        "upper",
        (1.5, math.inf, 1),
    ),
    "number over whole": ([ALL + "    position_error: 0\n", "position_error:=0.1"], "error", 0.1),
    "list over name": (
        [ALL + "    other_topics: a\n", "other_topics:=[a, b]"],
        "others",
        ("a", "b"),
    ),
    "none over list": ([ALL + A, "other_topics:=[]"], "others", ()),
    "other vehicles": ([OWN + A + block("/cf2/safety_filter") + B], "others", ("a",)),
    "only another vehicle": ([block("/cf2/**") + B], "others", ("other/odom",)),
    "other nodes": ([ALL + A + block("planner") + B + A + f"    {UPPER}"], "others", ("a",)),
    "their keys under /**": ([ALL + A + STRANGERS], "gain", 1.0),
    "quoted space": ([ALL + "    other_topics: ['a b', '5']\n"], "others", ("a b", "5")),
    "triples": ([FENCE + "      keep_out: [0,0,0, 1,1,1, 2,2,0, 3,3,1]\n"], "boxes", 2),
}


@pytest.mark.parametrize(("sources", "name", "value"), WHOLE.values(), ids=list(WHOLE))
def test_a_file_that_loses_nothing_and_an_override_are_taken(read, sources, name, value):
    assert read(*sources)[name] == value


def test_a_bodys_name_may_have_spaces_but_is_queried(read, capfd):
    assert read(ALL + "    intruders: [Rigid Body 1]\n")["intruders"] == ("Rigid Body 1",)
    assert "line 3: in intruders, 'Rigid Body 1' is taken for one name" in capfd.readouterr().err


def test_an_empty_file_is_named(read, capfd):
    read("# nothing yet\n")
    assert "0.yaml has nothing for /cf1/safety_filter" in capfd.readouterr().err


def test_a_list_that_is_replaced_is_named(read, capfd):
    read(ALL + A, OWN + B)
    assert "0.yaml: line 3: other_topics is replaced by ['b']" in capfd.readouterr().err


@pytest.mark.parametrize(
    ("command", "name"),
    [("node", "other_topics"), ("swarm", "vehicles"), ("check", "other_topics")],
)
def test_every_command_refuses_a_repeated_list_of_vehicles(command, name, tmp_path):
    text = ALL + f"    {name}: [a]\n    {name}: [b]\n"
    words = [command, *QUIET, *arguments(tmp_path, [text])]
    with private_domain():
        result = subprocess.run(
            [sys.executable, "-m", "hj_safety", *words],
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )
    assert result.returncode == 2
    assert f"0.yaml: line 4: {name} is also on line 3" in result.stderr
