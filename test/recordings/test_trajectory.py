"""Tables as people save them read like clean ones, or are refused with the cause."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hj_safety.errors import InputError
from hj_safety.recordings import ReadOptions, read_track

TIMES = np.arange(40) / 8
POSITIONS = np.column_stack([TIMES - 2, 0.5 * TIMES, 1.25 + 0 * TIMES])


def table(titles="t,x,y,z", times=TIMES, positions=POSITIONS):
    rows = (",".join(map(str, [t, *p])) for t, p in zip(times, positions.tolist(), strict=True))
    return "\n".join([titles, *rows, ""])


def quoted(text):
    return re.sub(r"[^,\n]+", lambda cell: f'"{cell[0]}"', text)


CLEAN = table()
HEADER, _, BODY = CLEAN.partition("\n")
LIKE_CLEAN = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "code page": f"Flug über Köln\n{CLEAN}".encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "quoted decimal commas": quoted(CLEAN).replace(".", ","),
    "separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "blanks": CLEAN.replace(",", "   "),
    "blanks and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "a sentence about x and y": f"The t and x and y and z of run 3\n{CLEAN}",
    "padding": CLEAN.replace(",", " , "),
    "case": table("Time,X,Y,Z"),
    "title and empty rows": f"Flight 3,,,\n\n,,,\nPilot, site, day\n{HEADER}\n\n{BODY},,,\n\n",
    "numbers above the titles": f"100,3,2024\n{CLEAN}",
    "comments": f"# by the lab\n# {HEADER}\n{BODY}# end\n",
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "repeated titles": CLEAN + HEADER + "\n",
    "no last line end": CLEAN.strip(),
    "reversed rows": "\n".join([HEADER, *BODY.split()[::-1]]),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "note on two lines": table("t,x,y,z,note").replace("1.25\n", '1.25,"a,\nb"\n'),
    "units": table("time (ms),Pos X [mm],y_mm,z [cm]", TIMES * 1e3, POSITIONS * [1e3, 1e3, 100]),
    "a row of units": table("t,x,y,z\nms,cm,[cm],(cm)", TIMES * 1e3, POSITIONS * 100),
    "dates": table(times=[f"1970-01-01T01:00:{t:06.3f}+01:00" for t in TIMES]),
    "rostopic echo": table("%time," + ",".join(f"field.pose.position.{a}" for a in "xyz")),
}
REFUSED = {
    "holds no table": "",
    "no rows of data": HEADER,
    "not a ROS bag, a ULog or a text table": bytes(range(256)),
    "workbook": b"PK\3\4....",
    "line 2 has 8 cells where 4": CLEAN.replace(".", ","),
    "line 42, column 't' is 'Total'": CLEAN + "Total,1,2,3\n",
    "line 42 has no time": CLEAN + ",1,2,3\n",
    "is '#DIV/0!'": CLEAN + "#DIV/0!,1,2,3\n",
    "is '1_0'": CLEAN + "9,1_0,2,3\n",
    "is '3 m'": CLEAN + "9,3 m,2,3\n",
    "both points and commas": CLEAN + '9,"1,234.5",2,3\n',
    "decimals or thousands": "t [s]\tx\ty\tz\n0\t1,234\t0\t0\n1\t1,250\t0\t0\n",
    "line 1 looks like data": "9,9,9,9\n" + CLEAN,
    "never closes": CLEAN + '9,"1,2,3\n',
    "several columns may be x: 'x', 'px'": table("t,x,y,z,px").replace("1.25\n", "1.25,0\n"),
    "no column is z": table("t,x,y,depth"),
    "no column is x; it has: 't', 'e', 'n', 'u'": table("t,e,n,u"),
    "unit that is not known": table("t,x [deg],y,z"),
    "--time-unit": table(times=TIMES * 1000),
    "--length-unit": table(positions=POSITIONS * 1000),
    "had lost their decimals": table(times=["1.77E+09"] * 40, positions=POSITIONS / 100),
    "has no row of titles": BODY,
    "--id-column": table(positions=POSITIONS + np.outer(np.arange(40) % 2, [0, 3, 0])),
}


def read(folder, content, vehicle=None, command=None, **options):
    path = folder / "track.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_track(path, vehicle, command=command, options=ReadOptions(**options))


def assert_clean(track):
    assert track.times == pytest.approx(TIMES)
    assert track.positions == pytest.approx(POSITIONS)


@pytest.mark.parametrize("form", LIKE_CLEAN)
def test_a_saved_table_reads_like_the_clean_one(form, tmp_path):
    assert_clean(read(tmp_path, LIKE_CLEAN[form]))


@pytest.mark.parametrize("cause", REFUSED)
def test_a_doubtful_table_is_refused_with_the_cause(cause, tmp_path):
    with pytest.raises(InputError, match=rf"track\.csv: .*{re.escape(cause)}"):
        read(tmp_path, REFUSED[cause])


def test_options_say_what_a_table_does_not(tmp_path):
    assert_clean(read(tmp_path, table("a,b,c,d"), columns="t=a,x=b,y=c,z=d"))
    assert_clean(read(tmp_path, BODY, columns="t=1,x=2,y=3,z=4"))
    scaled = table(times=TIMES * 1e6, positions=POSITIONS * 1000)
    assert_clean(read(tmp_path, scaled, time_unit="us", length_unit="mm"))
    assert not read(tmp_path, table("t,x,y,depth"), columns="z=none").positions[:, 2].any()


def test_a_noisy_or_a_very_fast_track_is_still_one_vehicle(tmp_path):
    noise = np.random.default_rng(0).normal(0, [0.5, 0.5, 0], (400, 3))
    assert len(read(tmp_path, table(times=np.arange(400) / 10, positions=noise)).times) == 400
    assert len(read(tmp_path, table(positions=POSITIONS * 60), length_unit="m").times) == 40


def test_rows_without_a_position_are_left_out_and_counted(tmp_path):
    track = read(tmp_path, CLEAN + "6,,,\n7,NaN,1,1\n8,#N/A,1,1\n")
    assert_clean(track)
    assert "track.csv: 3 rows without a full position are left out" in track.notes


@pytest.mark.parametrize("written", ["5", "5.0", "05", " 5 "])
def test_an_id_is_found_however_it_is_written(written, tmp_path):
    rows = [f"{name},{row}" for row in BODY.split() for name in (written, "7")]
    assert_clean(read(tmp_path, "\n".join([f"Drone ID,{HEADER}", *rows]), "5"))


def test_a_command_is_read_from_three_columns(tmp_path):
    text = table("t,x,y,z,ax,ay,az").replace("1.25\n", "1.25,1,2,3\n")
    track = read(tmp_path, text, command="az,ay,ax")
    assert np.array_equal(track.command_times, TIMES)
    assert np.array_equal(track.commands, [[3, 2, 1]] * 40)


@given(st.integers(0, len(CLEAN)), st.integers(0, 30), st.text(',;"\n\t#.-e1 x\0', max_size=5))
def test_any_slip_of_the_keys_is_read_or_refused_in_one_line(tmp_path_factory, at, lost, typed):
    try:
        track = read(tmp_path_factory.getbasetemp(), CLEAN[:at] + typed + CLEAN[at + lost :])
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert np.isfinite(track.positions).all()
        assert (np.diff(track.times) > 0).all()
