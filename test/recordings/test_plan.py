"""The geofence of a QGroundControl plan."""

import json

import numpy as np
import pytest

from hj_safety.errors import InputError
from hj_safety.platforms import origins
from hj_safety.recordings.geodesy import Reference
from hj_safety.recordings.plan import read_plan

HOME = Reference(47.0, 8.0, 0.0)
CORNERS = [[46.999, 7.999], [47.002, 7.999], [47.002, 8.003], [46.999, 8.003]]
POLYGON = {"inclusion": True, "polygon": CORNERS, "version": 1}
CIRCLE = {"circle": {"center": [47.001, 8.001], "radius": 20}, "inclusion": False, "version": 1}


def plan(folder, polygon=POLYGON, circle=CIRCLE, **changes):
    fence = {"circles": [circle], "polygons": [polygon], "version": 2} | changes
    content = {"fileType": "Plan", "geoFence": fence, "groundStation": "QGroundControl"}
    (path := folder / "field.plan").write_text(json.dumps(content | {"version": 1}, indent=4))
    return path


def test_a_plan_is_placed_on_the_ellipsoid(tmp_path):
    [inside], [barred] = read_plan(plan(tmp_path), HOME)
    # At 47 degrees, a degree is 76,056 m to the east and 111,171 m to the north.
    assert barred.centre == pytest.approx((76.056, 111.171), abs=0.005) and barred.radius == 20
    assert inside.corners[0] == pytest.approx((-76.056, -111.171), abs=0.005)


def test_under_px4_it_is_placed_as_px4_places_the_vehicle(tmp_path):
    [inside], _ = read_plan(plan(tmp_path), Reference(47.0, 8.0, 400.0, spherical=True))
    theirs = [
        origins.Reference(*each, 0).seen_from(origins.Reference(47, 8, 0)) for each in CORNERS
    ]
    assert np.array(inside.corners) == pytest.approx(np.array(theirs)[:, :2], abs=1e-3)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"version": 1}, "no geoFence of version 2"),
        ({"polygons": [], "circles": []}, "is empty"),
        ({"circles": None}, "must list polygons and circles"),
        ({"circle": CIRCLE | {"version": 2, "homeCentered": True}}, "circle 1: 'homeCentered'"),
        ({"polygon": POLYGON | {"inclusion": "false"}}, "polygon 1: its inclusion"),
        ({"polygon": POLYGON | {"polygon": [each[::-1] for each in CORNERS]}}, "100 km"),
        ({"polygon": POLYGON | {"polygon": [[-a, b - 180] for a, b in CORNERS]}}, "100 km"),
        ({"polygon": POLYGON | {"polygon": [[47, 8], [47, np.nan]]}}, "not [latitude, longitude]"),
        ({"polygon": POLYGON | {"polygon": CORNERS[:2]}}, "needs 3 or more"),
    ],
)
def test_a_plan_that_would_lose_or_move_a_zone_is_refused(tmp_path, changes, words):
    with pytest.raises(InputError, match=r"field\.plan") as refusal:
        read_plan(plan(tmp_path, **changes), HOME)
    assert words in str(refusal.value)


def test_a_plan_needs_an_origin_and_must_be_whole(tmp_path):
    path = plan(tmp_path)
    with pytest.raises(InputError, match="set world_origin"):
        read_plan(path, None)
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(InputError, match="is not the JSON"):
        read_plan(path, HOME)
