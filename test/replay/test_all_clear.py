"""An all-clear is earned: by vehicles seen together, in units and frames that fit."""

import re

import exported
import numpy as np
import pytest
import recorded as rec
from hypothesis import given, settings
from hypothesis import strategies as st
from recorded import EPOCH, POSE, TIMES

from hj_safety.recordings import series

OWN, OTHER = rec.crossing().values()
FAR = OTHER + np.array([0, 20, 0, 0, 0, 0])
UP = np.array([0, 0, 1, 0, 0, 0])
ALWAYS = TIMES >= 0


def table(path, states, times=TIMES, titles=None):
    rec.write_csv(path, states, times)
    if titles:
        path.write_text(titles + "\n" + path.read_text().partition("\n")[2])
    return path


def pair(folder, other=OTHER, own=OWN, seen=ALWAYS, times=TIMES, titles=None):
    return [
        table(folder / "a.csv", own, times, titles),
        table(folder / "b.csv", other[seen], times[seen], titles),
    ]


def slow(scale):
    """Two vehicles that pass within 0.1 m at 4 cm/s each, in a unit of 1 / `scale` m."""
    own = np.column_stack([0.04 * (TIMES - 3), 0.05 + 0 * TIMES, 1 + 0 * TIMES])
    return {"own": scale * own, "other": scale * own * (-1, -1, 1)}


@pytest.fixture
def unknown(run):
    """Return all that `--check` prints of a flight that it has to leave undecided."""

    def unknown(*words):
        code, out, err = run(*words, "--check")
        assert code == 2
        assert out.splitlines()[1].startswith("Inconclusive: ")
        assert "--check cannot pass" in err
        return out

    return unknown


@pytest.mark.parametrize("own", ["a.csv", "b.csv"])
def test_a_mostly_unobserved_flight_proves_nothing_of_either_vehicle(own, unknown, tmp_path):
    files = pair(tmp_path, FAR + 10 * (FAR - OTHER), seen=TIMES <= 0.5)
    assert "is unknown for 5.5 of 6.0 s" in unknown(*files, "--own", own).splitlines()[1]
    unknown(*files, "--own", own, "--closed-loop")


def test_a_gap_matters_only_if_a_collision_fits_into_it(run, unknown, tmp_path):
    seen = np.abs(TIMES - 3) > 0.5
    assert "unknown from 2.5 to 3.5 s" in unknown(*pair(tmp_path, seen=seen))
    assert run(*pair(tmp_path, FAR, seen=seen), "--check")[0] == 0


def test_a_part_of_a_flight_can_be_judged_by_itself(run, figures, refusal, unknown, tmp_path):
    files = pair(tmp_path, FAR, seen=TIMES < 2)
    unknown(*files)
    assert figures(*files, "--between", 0.5, 1.9, "--check")["duration"] == pytest.approx(1.4)
    assert "b.csv has no usable position in --between" in refusal(*files, "--between", 3, 4)


@settings(max_examples=40)
@given(
    st.floats(0, 3), st.floats(0, 6), st.sampled_from(["gone", "zeros", "frozen"]), st.booleans()
)
def test_no_drop_out_turns_a_collision_into_an_all_clear(run, tmp_path, start, length, how, own):
    states, lost = (OWN if own else OTHER)[:, :3].copy(), (start < TIMES) & (start + length > TIMES)
    lost[-2:] &= (
        how != "frozen"
    )  # To stay for good where it was last is something a vehicle can do.
    states[lost] = {"gone": np.nan, "zeros": 0, "frozen": states[lost.argmax() - 1]}[how]
    files = pair(tmp_path, own=states) if own else pair(tmp_path, states)
    assert run(*files, "--check")[0] in (1, 2)


def test_a_frozen_pose_is_found_across_blocks(figures, tmp_path, monkeypatch):
    states = OTHER[:, :3].copy()
    states[110:200] = states[110]
    monkeypatch.setattr(series, "BLOCK_ROWS", 1)
    monkeypatch.setattr("hj_safety.recordings.delimited.BLOCK_ROWS", 20)
    assert figures(*pair(tmp_path, states))["unobserved_time"] == pytest.approx(1.8)


def test_a_body_that_was_never_tracked_is_not_one_at_the_origin(refusal, tmp_path):
    entries = rec.messages(POSE)
    for *_, content in entries[300:]:
        del content["pose"]
    assert "/b has no usable position" in refusal(
        rec.write_bag(tmp_path / "bag", entries), "--own", "a"
    )


def test_sparse_samples_cannot_vouch_for_a_near_miss(run, unknown, tmp_path):
    near, sparse = OTHER + np.array([0, 0.35, 0, 0, 0, 0]), np.arange(300) % 45 == 0
    assert run(*pair(tmp_path, near), "--check")[0] == 0
    assert "0.9 s apart are too sparse" in unknown(*pair(tmp_path, near, seen=sparse))


@pytest.mark.parametrize("columns", [3, 6])
@pytest.mark.parametrize("more", [[], ["--time-offset", "b=-0.4"]])
def test_microseconds_titled_as_ms_are_caught_and_the_advice_is_right(
    columns, more, figures, refusal, encounter, tmp_path
):
    titles = ",".join(
        ["time[ms]", "x[m]", "y[m]", "z[m]", "vx[m/s]", "vy[m/s]", "vz[m/s]"][: columns + 1]
    )
    files = pair(tmp_path, OTHER[:, :columns], OWN[:, :columns], times=TIMES * 1e6, titles=titles)
    message = refusal(*files, *more, "--check")
    assert "20 s apart" in message
    assert ("by a factor of 1000" in message) == (columns == 6)
    found = figures(*files, *re.search(r"--time-unit \w+", message)[0].split())
    assert found["collision_time"] == pytest.approx(figures(*encounter)["collision_time"])
    assert "times are read as us" in found["assumptions"][0]
    assert "[ms]" not in found["assumptions"][0]


def test_seconds_titled_as_ms_are_caught(refusal, tmp_path):
    files = pair(tmp_path, titles="t [ms],x,y,z,vx,vy,vz")
    assert refusal(*files).endswith("--time-unit s makes that 0.02 s")


def test_no_offset_is_made_up_for_flights_at_different_times(refusal, encounter):
    assert refusal(*encounter, "--time-offset", "b=100").endswith("--time-offset b=SECONDS")


@pytest.mark.parametrize(
    ("unit", "scale", "titles"),
    [("mm", 1000, None), ("cm", 100, None), ("mm", 1000, "t,x [m],y,z")],
)
def test_a_slow_flight_in_a_small_unit_is_caught(unit, scale, titles, figures, unknown, tmp_path):
    files = pair(tmp_path, **slow(scale), titles=titles)
    assert "--length-unit a.csv=UNIT" in unknown(*files)
    found = figures(*files, "--length-unit", unit)
    assert (found["collided"], found["unknowns"]) == (True, [])
    assert found["min_distance"] == pytest.approx(0.1)


def test_one_unit_for_two_files_that_differ_is_caught(figures, refusal, unknown, tmp_path):
    files = pair(tmp_path, slow(1000)["other"] + [0, 700, 500], slow(1)["own"] + [0, 0.7, 0.5])
    assert "--length-unit may not be meant for it" in unknown(*files, "--length-unit", "mm")
    assert figures(*files, "--length-unit", "b=mm")["min_distance"] == pytest.approx(0.1)
    assert "one of a.csv, b.csv" in refusal(*files, "--length-unit", "c=mm")
    assert "one of m, cm" in refusal(*files, "--length-unit", "yards")


def test_a_high_flight_passes_once_its_unit_is_stated(run, unknown, tmp_path):
    files = pair(tmp_path, FAR + 80 * UP, OWN + 80 * UP)
    unknown(*files)
    assert run(*files, "--check", "--length-unit", "m")[0] == 0


def test_degrees_under_the_titles_x_and_y_are_noticed(unknown, tmp_path):
    own, other = (exported.fixes(one, (47, 8, 0))[:, [1, 0, 2]] for one in (OWN, OTHER + 5 * UP))
    assert "--columns lat=TITLE" in unknown(*pair(tmp_path, other, own))


@pytest.mark.parametrize("speed", [0.06, 0.18, 1.5])
def test_a_velocity_in_another_frame_is_noticed_in_a_slow_flight_too(speed, run, unknown, tmp_path):
    north, east = np.outer(TIMES, [0, speed, 0]), np.tile([speed, 0, 0], (300, 1))
    out = unknown(*pair(tmp_path, FAR, np.hstack([north, east])))
    assert "a.csv: its velocity does not fit its positions" in out
    assert run(*pair(tmp_path, FAR, np.hstack([north, east[:, [1, 0, 2]]])), "--check")[0] == 0


def test_positions_and_velocities_in_different_units_are_noticed(figures, unknown, tmp_path):
    in_cm = np.array([100, 100, 100, 1, 1, 1])
    files = pair(tmp_path, FAR * in_cm, OWN * in_cm)
    assert "moves 100 times as far as its velocity says" in unknown(*files, "--length-unit", "cm")
    files = pair(tmp_path, FAR * in_cm, OWN * in_cm, titles="t,x,y,z,vx [m/s],vy [m/s],vz [m/s]")
    assert figures(*files, "--length-unit", "cm")["clear"]


def two_frames(folder):
    entries = rec.messages(POSE, flight={"a": OWN, "b": FAR})
    for _, topic, _, content in entries:
        content["header"]["frame_id"] = f"{topic}/odom"
    return [rec.write_bag(folder / "bag", entries), "--own", "a"]


UNRELATED = {
    "the frames are a/odom, b/odom": two_frames,
    "each counts from its own start": lambda folder: [
        rec.write_bag(folder / "bag", rec.messages(rec.PX4_ODOMETRY, flight={"a": OWN, "b": FAR})),
        *("--own", "a"),
    ],
    "only one is placed on Earth": lambda folder: [
        table(folder / "a.csv", OWN + FAR - OTHER),
        exported.write_gps(folder / "b.csv", OTHER),
    ],
    "the heights may count from different levels": lambda folder: [
        exported.write_gps(folder / f"{n}.csv", s, EPOCH + TIMES, "t,lat,lon,height", (47, 8, 0))
        for n, s in (("a", OWN), ("b", OTHER + 3 * UP))
    ],
}


@pytest.mark.parametrize("cause", UNRELATED)
def test_frames_that_nothing_relates_need_an_origin(cause, run, unknown, tmp_path):
    words = UNRELATED[cause](tmp_path)
    assert cause in unknown(*words)
    assert run(*words, "--check", "--origin", "other=0,0,0")[0] == 0


def test_clocks_that_nothing_relates_matter_only_where_the_paths_cross(run, unknown, tmp_path):
    def logs(other):
        return [
            rec.write_ulog(tmp_path / f"{name}.ulg", states, TIMES, exported.HOME)
            for name, states in (("a", OWN), ("b", other))
        ]

    later = np.column_stack([0 * TIMES, TIMES - 5.5, 1.3 + 0 * TIMES, np.tile([0, 1, 0], (300, 1))])
    assert "nothing ties their clocks" in unknown(*logs(later))
    assert run(*logs(later), "--check", "--time-offset", "b=0")[0] == 0
    assert run(*logs(FAR), "--check")[0] == 0


def test_a_collision_between_two_others_is_no_all_clear(run, figures, tmp_path):
    file = rec.write_joint_csv(tmp_path / "all.csv", {"a": FAR, "b": OWN, "c": OTHER})
    words = (file, "--id-column", "who", "--own", "a")
    code, out, _ = run(*words, "--check")
    assert code == 1
    found = figures(*words)
    when = found["pairs"][0]["collision_time"]
    assert out.splitlines()[1] == (
        f"Among the others, as recorded, b and c collided at {when:.2f} s. Vehicle a stayed clear."
    )
    assert (found["collided"], found["clear"]) == (False, False)
    assert [one["vehicles"] for one in found["pairs"]] == [["b", "c"], ["a", "c"], ["a", "b"]]
    assert found["pairs"][1]["min_distance"] == pytest.approx(20)


EAST = np.column_stack([TIMES - 3, 0.05 + 0 * TIMES, 1 + 0 * TIMES])
WEST = EAST * (-1, -1, 1)  # They pass within 0.1 m at 3 s.
ASIDE = np.array([0, 40, 0])


def but(states, when, instead=np.nan):
    return np.where(when[:, None], instead, states)


def test_a_gap_that_could_hide_a_collision_of_two_others_is_no_all_clear(run, unknown, tmp_path):
    def take(aside):
        lost = np.abs(TIMES - 3) < 0.6
        flight = {"own": EAST + ASIDE, "a": but(EAST, lost), "b": but(WEST - aside, lost)}
        return exported.save(tmp_path / "take.csv", exported.motive(flight))

    assert "between a and b is unknown from 2.4 to 3.6 s" in unknown(take(0))
    assert run(take(ASIDE), "--check")[0] == 0


def never_found_again(folder, form, other):
    flight = {"a": but(EAST, TIMES > 2.6), "b": but(other, TIMES > 2.6)}
    if form == "tables":
        return pair(folder, flight["b"], flight["a"])
    if form == "motive":
        return [exported.save(folder / "take.csv", exported.motive(flight))]
    entries = []
    for i, t in enumerate(EPOCH + TIMES):
        poses = [{"name": n, "pose": (s[i], (0, 0, 0, 1))} for n, s in flight.items()]
        kept = poses if form == "invalid poses" or TIMES[i] <= 2.6 else []
        entries.append((t, "/poses", rec.NAMED_POSES, {"header": rec.header(t), "poses": kept}))
    return [rec.write_bag(folder / f"bag{len(list(folder.iterdir()))}", entries)]


@pytest.mark.parametrize("form", ["tables", "motive", "invalid poses", "missing poses"])
def test_two_that_are_lost_together_for_good_may_have_crashed(form, run, unknown, tmp_path):
    words = never_found_again(tmp_path, form, WEST)
    assert "unknown from 2.6 to 6.0 s" in unknown(*words)
    assert run(*words, "--check", "--between", 0, 2.6)[0] == 0
    assert run(*never_found_again(tmp_path, form, WEST + ASIDE), "--check")[0] == 0


@pytest.mark.parametrize("between", [(0, 3.5), (2.5, 6)])
def test_a_part_that_ends_in_a_gap_is_judged_to_its_end(between, unknown, tmp_path):
    seen = np.abs(TIMES - 3) > 0.6
    unknown(*pair(tmp_path, WEST[seen], EAST[seen], seen[seen], TIMES[seen]), "--between", *between)


@pytest.mark.parametrize("way", [1, -1])
def test_a_brief_loss_at_either_end_counts_on_a_collision_course(way, run, unknown, tmp_path):
    def files(other):
        ours, theirs = way * (TIMES - 3) < 0.2, way * (TIMES - 3) < -0.25
        return [
            table(tmp_path / "a.csv", EAST[ours], TIMES[ours]),
            table(tmp_path / "b.csv", other[theirs], TIMES[theirs]),
        ]

    assert "long enough for a collision" in unknown(*files(WEST))
    assert run(*files(EAST + np.array([0, 1.3, 0])), "--check")[0] == 0


def test_a_gap_is_a_gap_however_slowly_the_other_is_sampled(unknown, tmp_path):
    seen, sparse = np.abs(TIMES - 3) > 0.9, np.arange(300) % 45 == 0
    own = table(tmp_path / "a.csv", EAST[seen], TIMES[seen])
    assert "long enough" in unknown(own, table(tmp_path / "b.csv", WEST[sparse], TIMES[sparse]))


def test_a_short_drop_out_cannot_vouch_for_a_near_miss(unknown, tmp_path):
    swerving = EAST * (0, 0, 1) + np.outer(0.48 + (TIMES - 3) ** 2, [0, 1, 0])
    files = pair(tmp_path, swerving, EAST * (0, 0, 1), np.abs(TIMES - 3) > 0.23)
    assert "0.48 s apart are too sparse" in unknown(*files, "--between", 2, 4)


@pytest.mark.parametrize(
    "wrong",
    [np.abs(TIMES - 3) < 0.6, np.abs(TIMES - 3) < 0.27, TIMES > 2, TIMES < 4],
    ids=["for a while", "briefly", "from early on", "until late"],
)
def test_a_position_that_jumps_away_cannot_vouch_for_that_time(wrong, run, unknown, tmp_path):
    def files(other):
        return pair(tmp_path, but(other, wrong, other + np.array([0, 3, 0])), EAST)

    assert "a jump in the position of b.csv" in unknown(*files(WEST))
    assert run(*files(WEST + ASIDE), "--check")[0] == 0


def test_single_stray_samples_leave_an_all_clear(run, tmp_path):
    strays = but(EAST + np.array([0, 1, 0]), np.arange(300) % 70 == 0, 9.0)
    assert run(*pair(tmp_path, strays, EAST), "--check")[0] == 0


def test_one_file_given_twice_is_refused(refusal, tmp_path):
    file = table(tmp_path / "a.csv", OWN)
    assert "name another vehicle" in refusal(file, file)


def test_a_table_that_looks_north_east_down_beside_one_that_is_not(run, unknown, tmp_path):
    files = pair(tmp_path, WEST @ rec.NED, EAST)
    assert "only b.csv flies below z = 0" in unknown(*files)
    assert "only b.csv flies below z = 0" in unknown(*files[::-1])
    assert run(*files, "--check", "--origin", "b=0,0,0")[0] == 0
    assert run(*pair(tmp_path, (WEST + ASIDE) @ rec.NED, EAST @ rec.NED), "--check")[0] == 0


@pytest.mark.parametrize("copy", ["", " (1)", "_trimmed", " - Copy"])
def test_trimmed_ulog2csv_output_is_ned_under_the_name_of_a_copy(copy, figures, tmp_path):
    file = tmp_path / f"log_vehicle_local_position_0{copy}.csv"
    table(file, WEST @ rec.NED, TIMES * 1e6, "timestamp,x,y,z")
    assert figures(table(tmp_path / "a.csv", EAST), file)["min_distance"] == pytest.approx(0.1)


def test_an_altitude_from_an_unstated_level_cannot_keep_two_apart(run, figures, unknown, tmp_path):
    def tracks(title, other):
        return [
            exported.write_gps(tmp_path / "a.csv", EAST, EPOCH + TIMES, "t,lat,lon,alt_msl"),
            exported.write_gps(tmp_path / "b.csv", other, EPOCH + TIMES, f"t,lat,lon,{title}"),
        ]

    above_takeoff = WEST - (0, 0, exported.HOME[2])
    assert "--origin b.csv=0,0,Z" in unknown(*tracks("altitude", above_takeoff))
    assert figures(*tracks("altitude", above_takeoff), "--origin", "b=0,0,400")["collided"]
    assert run(*tracks("altitude", above_takeoff + ASIDE), "--check")[0] == 0
    assert run(*tracks("alt_msl", WEST + 5 * UP[:3]), "--check")[0] == 0


def test_a_frame_that_falls_silent_is_not_kept_alive_by_its_parent(run, unknown, tmp_path):
    def bag(name, until):
        entries = []
        for i, t in enumerate(EPOCH + TIMES):
            links = [("map", "a", EAST[i] * (0, 1, 1)), ("map", "odom", (0, 0, 0))]
            links += [("odom", "b", WEST[i] + (0, 1, 0))] * bool(i % 2 and TIMES[i] < until)
            given = {"transforms": [rec.transform(t, *link) for link in links]}
            entries.append((t, "/tf", rec.TF, given))
        return [rec.write_bag(tmp_path / name, entries), "--own", "a", "--other", "b"]

    assert "the distance to b is unknown" in unknown(*bag("silent", 1))
    assert run(*bag("heard", 6), "--check")[0] == 0
