"""Zones as they are written, and the distances to them."""

import numpy as np
import pytest
from matplotlib.path import Path

from hj_safety import Circle, Polygon
from hj_safety.errors import InputError
from hj_safety.supervisor.zones import parse_zones, room_left

ELL = [(0, 0), (4, 0), (4, 1), (1, 1.5), (1, 4), (0, 4)]


def test_zones_read_alike_in_one_line_and_in_a_block():
    line = "[{centre: [2, -3], radius: 1e0, floor: -.inf}, "
    line += "{corners: [[0,0],[1,0],[1,1]], ceiling: 010}]"
    block = "- Center: [2, -3]\n  radius: 1\n"
    block += "- corners:\n  - [0, 0]\n  - [1, 0]\n  - [1, 1]\n  ceiling: 10"
    zones = [Circle((2, -3), 1), Polygon([(0, 0), (1, 0), (1, 1)], ceiling=10)]
    assert parse_zones("z", line) == parse_zones("z", block) == zones
    assert parse_zones("z", "") == parse_zones("z", "[]") == []


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[{centre: [0, 0], radius: 1,5}]", "z[0]: it has the keys centre, radius, 5"),
        ("[{centre: [0, 0], radius: 1, radius: 2}]", "the keys centre, radius, radius"),
        ("[{centre: [0, 0], radius: 1, cieling: 2}]", "cieling"),
        ("[{centre: [0, 0], radius: 1}, {centre: [1,5, 2,5], radius: 1}]", "z[1]: centre must be"),
        ("[{centre: [0, 0], radius: 3 m}]", "radius has '3 m'"),
        ("[{centre: [0, 0], radius: nan}]", "radius is nan"),
        ("[{corners: [0, 0, 1, 0, 1, 1]}]", "each corner must be [x, y]"),
        ("[{corners: [[0, 0], [1, 1], [1, 0], [0, 1]]}]", "cross"),
        ("[[0, 0], [1, 0], [1, 1]]", "it must be {corners"),
        ("[{centre: [0, 0], radius: 1}", "not valid YAML"),
        ("[" * 5000, "not valid YAML"),
        ('"\\U00110000"', "not valid YAML"),
        (" " * 200_000, "the limit is"),
    ],
    ids=range(13),
)
def test_a_wrong_zone_is_refused_with_its_number_and_the_reason(text, words):
    with pytest.raises(InputError) as refusal:
        parse_zones("z", text)
    assert words in str(refusal.value)


def test_the_distance_to_a_concave_zone_agrees_with_its_sampled_edge():
    places = np.random.default_rng(0).uniform(-2, 6, (300, 3))
    edge = np.vstack(
        [np.linspace(a, b, 2000) for a, b in zip(ELL, np.roll(ELL, -1, 0), strict=True)]
    )
    nearest = np.linalg.norm(places[:, None, :2] - edge, axis=2).min(axis=1)
    signs = np.where(Path(ELL).contains_points(places[:, :2]), -1, 1)
    assert room_left(Polygon(ELL), False, places) == pytest.approx(signs * nearest, abs=2e-3)


def test_a_floor_and_a_ceiling_count_but_a_vehicle_may_land_through_a_floor():
    zone = Circle((0, 0), 2, floor=1, ceiling=3)
    assert room_left(zone, False, [(5, 0, 7), (0, 0, 2.5)]) == pytest.approx([5, -0.5])
    assert room_left(zone, True, (0, 0, 0)) == -1 and room_left(zone, True, (0, 0, 0), True) == 2
