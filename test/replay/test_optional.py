"""A package that one kind of recording needs is needed by no other."""

import subprocess
import sys

import exported
import recorded as rec

# A module that is None in sys.modules cannot be imported, as if it were not installed.
WITHOUT_PACKAGES = """
import sys
sys.modules.update(dict.fromkeys(["pyulog", "rosbags", "pymavlink", "pymap3d"]))
from hj_safety.cli import main
tables, csv, *others = sys.argv[1:]
for other in others:
    print(main(["replay", csv, "--tables", tables, *other.split("|")]), file=sys.stderr)
"""


def test_a_table_replays_without_them_and_the_rest_name_their_package(tables_file, tmp_path):
    own, other = rec.crossing().values()
    tables = [rec.write_csv(tmp_path / "a.csv", own), rec.write_csv(tmp_path / "b.csv", other)]
    log = rec.write_ulog(tmp_path / "b.ulg", other)
    bag = rec.write_bag(tmp_path / "bag", rec.messages(rec.POSE))
    flash = exported.write_dataflash(tmp_path / "b.bin", other)
    track = exported.write_gps(tmp_path / "gps.csv", other)
    others = [f"--other|{path}" for path in (tables[1], log, bag, flash, track)]
    others.append(f"--output|{tmp_path}/out")
    command = [sys.executable, "-c", WITHOUT_PACKAGES, tables_file, tables[0], *others]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "As recorded, a.csv collided with " in result.stdout
    assert result.stderr.splitlines()[-11:] == [
        "0",
        f"hj-safety: {log}: is a PX4 ULog, which needs a package: pip install pyulog",
        "2",
        f"hj-safety: {bag}: is a ROS bag, which needs a package: pip install rosbags",
        "2",
        f"hj-safety: {flash}: is an ArduPilot DataFlash log, which needs a package: "
        "pip install pymavlink",
        "2",
        "hj-safety: a position is given by latitude, which needs a package: pip install pymap3d",
        "2",
        "hj-safety: --output writes a ROS bag, which needs a package: pip install rosbags",
        "2",
    ]
