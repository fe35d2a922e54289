import math
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from problems import EXAMPLE

from hj_safety import InputError, Problem

TEXT = """\
collision_half_size: [0.5, 0.5, 1.0]  # m, not µm
own:   {max_acceleration: [4, 4, 3], max_speed: [5, 5, 2]}
other: {max_acceleration: 2, max_speed: 3}
horizon: 3.0
reaction_time: 0.15
"""


def load(folder, text, encoding="utf-8"):
    path = folder / "quad.yaml"
    path.write_bytes(text.encode(encoding))
    return Problem.load(path)


def test_one_number_serves_every_axis_and_no_speed_limit_is_infinite(tmp_path):
    problem = load(tmp_path, TEXT.replace(", max_speed: 3", ""))
    assert problem.other.max_acceleration == (2, 2, 2)
    assert problem.other.max_speed == (math.inf,) * 3
    assert problem.own.max_speed == (5, 5, 2)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_files_read_the_same_however_they_were_saved(tmp_path, encoding, newline):
    assert load(tmp_path, TEXT.replace("\n", newline), encoding) == Problem.from_mapping(EXAMPLE)


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("0.15", "15e-2"),
        ("0.15", ".15"),
        ("0.15", "'0.15'"),
        ("horizon", "Horizon"),
        ("4, 4, 3", "4,4,3"),
    ],
)
def test_other_spellings_mean_the_same(tmp_path, clean, typed):
    assert load(tmp_path, TEXT.replace(clean, typed)) == Problem.from_mapping(EXAMPLE)


def test_a_leading_zero_is_not_octal(tmp_path):
    assert load(tmp_path, TEXT.replace("3.0", "010")).horizon == 10


@pytest.mark.parametrize(
    ("clean", "typed", "message"),
    [
        ("horizon", "horizen", "unknown key 'horizen'; did you mean horizon?"),
        ("max_speed: 3", "max_sped: 3", "did you mean other.max_speed?"),
        ("max_speed: 3", "max_speed: -5", "other.max_speed is -5; it must be above 0 (m/s)"),
        ("max_speed: 3", "max_speed: .inf", "other.max_speed is '.inf'; it must be a finite"),
        ("max_speed: 3", "max_speed: 1e999", "other.max_speed is inf"),
        ("max_speed: 3", "max_speed: ", "other.max_speed is ''"),
        ("max_speed: 3", "max_speed: 3,5", "decimal comma"),
        ("[4, 4, 3]", "[4, .nan, 3]", "own.max_acceleration[1] is '.nan'"),
        ("[4, 4, 3]", "[4, 4]", "own.max_acceleration has 2 numbers"),
        ("[4, 4, 3]", "[4,5, 3]", "may hold decimal commas"),
        ("[0.5, 0.5, 1.0]", "[0,5; 0,5; 1]", "may hold decimal commas"),
        ("[0.5, 0.5, 1.0]", "0.5", "collision_half_size must be [x, y]"),
        ("0.15", "0,15", "written with a decimal point"),
        ("0.15", "150 ms", "written without a unit"),
        ("0.15", "150", "reaction_time is 150; it must be from 0 to 5 (s)"),
        ("0.15", "yes", "reaction_time is 'yes'"),
        ("reaction_time: 0.15", "", "reaction_time is missing"),
        ("horizon: 3.0", "horizon: 3.0\nHORIZON: 1", "line 5: 'horizon' is given twice"),
        ("horizon: 3.0", "horizon: 3.0\ngrid: {time_points: 9.5}", "must be a whole number"),
        ("horizon: 3.0", "\thorizon: 3.0", "line 4: not valid YAML"),
        ("3.0", "&loop [*loop]", "nested deeper"),
        ("3.0", "[" * 5000, "YAML"),
        ("3.0", "3.0\n" + "#" * 70000, "larger than"),
        (TEXT, "", "collision_half_size is missing"),
        (TEXT, "just words", "must be a mapping"),
        (TEXT, "\x00\x01\x02", "not a YAML text file"),
    ],
    ids=lambda text: text[:24].encode("unicode_escape").decode(),
)
def test_a_mistake_is_named_in_one_line(tmp_path, clean, typed, message):
    with pytest.raises(InputError) as refusal:
        load(tmp_path, TEXT.replace(clean, typed))
    assert str(refusal.value).startswith(str(tmp_path / "quad.yaml"))
    assert message in str(refusal.value)
    assert "\n" not in str(refusal.value)


@given(st.lists(st.floats(1e-3, 1e3), min_size=2, max_size=3), st.floats(0, 5), st.text())
def test_a_saved_problem_reads_back_whatever_its_comment(tmp_path, numbers, reaction_time, comment):
    problem = Problem.from_mapping(
        {
            "collision_half_size": numbers,
            "own": {"max_acceleration": numbers, "max_speed": numbers},
            "other": {"max_acceleration": numbers[0]},
            "horizon": 2,
            "reaction_time": reaction_time,
            "grid": {"time_points": 30},
        }
    )
    problem.save(tmp_path / "saved.yaml", comment=f"{comment}\nhorizon: 9")
    assert Problem.load(tmp_path / "saved.yaml") == problem


@pytest.mark.parametrize(("name", "reaction_time"), [("x500", 0.35), ("crazyflie", 0.22)])
def test_a_file_of_the_first_release_opens_as_an_ideal_vehicle(name, reaction_time):
    problem = Problem.load(Path(__file__).parent / "released" / f"{name}.yaml")
    assert problem.reaction_time == reaction_time
    assert problem.own.lag == problem.own.drag == problem.own.disturbance == (0, 0, 0)
    assert problem.own.max_jerk == (math.inf,) * 3
    assert list(problem.to_mapping()["own"]) == ["max_acceleration", "max_speed"]


def test_a_released_file_with_a_jerk_limit_keeps_its_meaning():
    own = Problem.load(Path(__file__).parent / "released" / "ardupilot.yaml").own
    assert (own.max_jerk, own.lag, own.disturbance) == ((5,) * 3, (0.2,) * 3, (0.3,) * 3)
    assert not own.shared_jerk and not own.decoupled_tilt


def test_the_own_response_takes_one_number_or_one_an_axis_and_is_saved(tmp_path):
    response = {"lag": [0.1, 0.1, 0], "drag": 0.25, "disturbance": 0.4, "max_jerk": 5}
    problem = Problem.from_mapping(EXAMPLE | {"own": EXAMPLE["own"] | response})
    assert (problem.own.lag, problem.own.max_jerk) == ((0.1, 0.1, 0), (5, 5, 5))
    problem.save(tmp_path / "mine.yaml")
    assert Problem.load(tmp_path / "mine.yaml") == problem


@pytest.mark.parametrize(
    ("who", "keys", "cause"),
    [
        ("own", {"lag": 0.15}, "own.lag is 0.15 in x; it is part of reaction_time"),
        ("own", {"drag": -1}, "own.drag is -1"),
        ("own", {"max_jerk": 0}, "own.max_jerk is 0; it must be above 0"),
        ("own", {"disturbance": 3}, "cannot beat its drag and wind in z"),
        ("own", {"drag": 0.7, "disturbance": 0.5}, "cannot beat its drag and wind in x"),
        ("other", {"lag": 0.1}, "unknown key 'other.lag'"),
    ],
)
def test_a_response_that_makes_no_sense_is_refused(who, keys, cause):
    with pytest.raises(InputError, match=cause):
        Problem.from_mapping(EXAMPLE | {who: EXAMPLE[who] | keys})


def test_a_shared_jerk_and_a_decoupled_tilt_are_read_and_saved(tmp_path):
    problem = Problem.load(Path(__file__).parents[2] / "precompute/ardupilot.yaml")
    assert problem.own.shared_jerk and problem.own.decoupled_tilt
    problem.save(tmp_path / "copy.yaml")
    assert Problem.load(tmp_path / "copy.yaml") == problem


@pytest.mark.parametrize(
    ("own", "message"),
    [
        ({"shared_jerk": True}, "give own.max_jerk"),
        ({"shared_jerk": True, "max_jerk": [5, 6, 5]}, "the same in x and y"),
        ({"shared_jerk": 5}, "own.shared_jerk is 5; it must be true or false"),
        ({"decoupled_tilt": True, "disturbance": [3.5, 3.5, 0]}, "in a descent"),
    ],
)
def test_a_coupling_that_cannot_hold_is_refused(own, message):
    mapping = Problem.load(Path(__file__).parents[2] / "precompute/x500.yaml").to_mapping()
    mapping["own"] |= {"drag": 0} | own
    with pytest.raises(InputError, match=message):
        Problem.from_mapping(mapping)
