"""Flights of PX4 in its built-in simulator, behind px4.launch.py, judged by the true positions.

It needs a PX4 SITL build, MicroXRCEAgent, px4_msgs, pyulog and `ros2 launch`, and skips without.
The simulators keep to the wall clock, so leave the computer alone for the ten minutes.
"""

import argparse
import importlib.util
import itertools
import os
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from hj_safety import Problem
from hj_safety.locations import share_directory
from hj_safety.simulation.separation import clearance

NAMES = ("intruder", "two-peers", "four-peers", "formation")
HEIGHT_TARGET, MOVED_TARGET = 0.5, 0.2  # m


def sample(logs: list[np.ndarray], times: np.ndarray) -> np.ndarray:
    """Return positions by vehicle and time, from each one's rows of a time and a position."""
    return np.array(
        [np.column_stack([np.interp(times, log[:, 0], axis) for axis in log.T[1:]]) for log in logs]
    )


def judge(leg: Any, fleet: list, truths: list[np.ndarray], captured: bool) -> bool:
    """Print a leg's row, and return whether it met its targets."""
    half_size = Problem.load(share_directory() / "precompute/x500.yaml").collision_half_size
    times, filtered = np.arange(*leg.span, 0.01), [each.filtered for each in fleet]
    offsets = [one - two for one, two in itertools.combinations(sample(truths, times), 2)]
    margin = min(clearance(each, np.array(half_size)) for each in offsets)
    closest = min(np.linalg.norm(each, axis=1).min() for each in offsets)
    heights, moves, noises = [], [], []
    for logs in (truths, [np.array(each.estimates) for each in fleet]):
        tracks = sample(logs, times)
        if leg.level:
            heights += [np.abs(tracks - tracks[:, :1])[filtered, :, 2].max()]
        if leg.unfiltered:
            first, second = (sample(logs, times - times[0] + start) for start in leg.unfiltered)
            moves += [np.linalg.norm(tracks - second, axis=2).max()]
            noises += [np.linalg.norm(first - second, axis=2).max()]
    met = {
        "detour": closest <= leg.widest,
        "height": not heights or heights[0] <= HEIGHT_TARGET,
        "moved": not moves or moves[0] < MOVED_TARGET,
    }
    missed = ["collision"] * (margin <= 0) + [name for name in met if captured and not met[name]]
    said = [word for each in fleet for at, word in each.statuses if times[0] < at < times[-1]]
    changed = 1 - said.count("safe") / len(said)
    pairs = ("{:.2f} ({:.2f})".format(*pair) if pair else "" for pair in (heights, moves, noises))
    words = [leg.note, ", ".join(sorted(set(said))), *(f"MISSED: {name}" for name in missed)]
    figures = f"{closest:8.2f}{margin:10.2f}{''.join(f'{pair:>14}' for pair in pairs)}"
    print(f"  {leg.name:20}{figures}{changed:10.1%}   {'; '.join(filter(None, words))}", flush=True)
    return not missed


def run(name: str, build: Path, folder: Path, arguments: argparse.Namespace) -> bool:
    """Fly one flight, print its rows, and return whether all went well."""
    from node_px4_flights import FLIGHTS
    from node_px4_rig import simulation

    (script, places, filters), legs, failure = FLIGHTS[name], [], None
    for_px4, for_filter = (
        {key: yaml.safe_load(text) for key, _, text in (each.partition("=") for each in words)}
        for words in (arguments.set, arguments.filter)
    )
    homes = [place[:2] for place in places]
    with simulation(build, folder, homes, filters, arguments.mocap, for_px4, for_filter) as fleet:
        try:
            for leg in script(fleet):
                legs += [leg]
        except TimeoutError as error:
            failure = error
    print(name)
    truths = [vehicle.truth(folder) for vehicle in fleet] if legs else []
    clear = [judge(leg, fleet, truths, arguments.mocap) for leg in legs]
    if legs:
        late, *errors = np.max([vehicle.errors(folder) for vehicle in fleet], axis=0)
        print(
            "  In the air, PX4 was out by up to {:.2f} m and {:.2f} m/s on an axis, and reported "
            "level errors of {:.3f} m and {:.3f} m/s.".format(*errors),
            f"Its clock kept within {late:.2f} s of the wall's.",
        )
    if failure:
        print(f"  The next leg FAILED: {failure}")
    return all(clear) and not failure


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("flights", nargs="*", metavar="FLIGHT", help=f"of {', '.join(NAMES)}")
    parser.add_argument(
        "--px4", default=os.environ.get("PX4_BUILD"), help="PX4's build/px4_sitl_default"
    )
    for flag, whose in (("--set", "PX4's"), ("--filter", "the filters'")):
        parser.add_argument(
            flag,
            action="append",
            default=[],
            metavar="NAME=VALUE",
            help=f"one of {whose} parameters",
        )
    parser.add_argument("--mocap", action="store_true", help="in place of GNSS and barometer")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="a new one, for the logs")
    arguments = parser.parse_args()
    if unknown := set(arguments.flights) - set(NAMES):
        parser.error(f"there is no flight {unknown.pop()}")
    build = Path(arguments.px4 or "").resolve()
    missing = [name for name in ("MicroXRCEAgent", "ros2") if not shutil.which(name)]
    missing += [name for name in ("px4_msgs", "pyulog") if not importlib.util.find_spec(name)]
    missing += [] if (build / "bin/px4").is_file() else ["a PX4 build (--px4 or PX4_BUILD)"]
    if missing:
        print(f"Skipped: this needs {', '.join(missing)}.")
        return 0
    titles = f"{'closest':>8}{'clearance':>10}{'height':>14}{'moved':>14}{'noise':>14}"
    print(f"{'True m (estimated)':22}{titles}{'not safe':>10}")
    with tempfile.TemporaryDirectory() as scratch:
        folder = (arguments.keep or Path(scratch)).resolve()
        outcomes = [
            run(name, build, folder / name, arguments) for name in arguments.flights or NAMES
        ]
    print(
        f"Targets: no collision. With --mocap, also: height within {HEIGHT_TARGET} m, a head-on "
        f"passed at 2 m or less, and a formation moved under {MOVED_TARGET} m by the filter.\n"
        "Noise is that same measure between two legs without the filter."
    )
    return 0 if all(outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
