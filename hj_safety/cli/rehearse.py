"""`hj-safety rehearse PLAN.csv ... --start X,Y,Z ...`."""

import argparse
import json
import math
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from hj_safety import Fence, FleetFilter
from hj_safety.errors import InputError
from hj_safety.files import replacing
from hj_safety.locations import share_directory
from hj_safety.platforms.orders import read_crazyflies
from hj_safety.platforms.polynomials import Flight, Pieces
from hj_safety.platforms.swarm import Setup
from hj_safety.rehearsal.flight import rehearse, sample
from hj_safety.rehearsal.verdict import in_words, judge
from hj_safety.replay.wording import printable
from hj_safety.supervisor.path import ABSURD
from hj_safety.tables import load_tables

MOST_VEHICLES, LONGEST = 128, 600.0  # s
_TIME_TO_ARRIVE = 10.0  # s after the plans have ended
Start = tuple[str, list[float] | None]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("plans", nargs="+", type=Path, metavar="PLAN.csv", help="one for all, or one a vehicle")
    about = "where a vehicle is as its plan starts; repeat it (default: as the plan says)"
    add("--start", action="append", nargs=3, type=float, metavar=("X", "Y", "Z"), help=about)
    add("--crazyflies", type=Path, metavar="FILE.yaml", help="or start over each initial_position")
    add("--height", type=float, default=1.0, metavar="M", help="this far (default: %(default)s)")
    add("--timescale", type=float, default=1.0, help="as in startTrajectory: 2 is half as fast")
    add("--reverse", action="store_true", help="as in startTrajectory")
    add(
        "--tables", type=Path, metavar="T", help="a table or problem file (default: crazyflie.yaml)"
    )
    about = "default: %(default)s"
    add(
        "--tracking-error",
        nargs="+",
        type=float,
        default=Setup.tracking_error,
        metavar="M",
        help=about,
    )
    add("--position-error", type=float, default=0.01, metavar="M", help=about)
    add("--fence", nargs=6, type=float, metavar="M", help="the least x, y, z, and the greatest")
    add("--report", type=Path, metavar="FILE.html", help="write the replay's page")
    add("--json", action="store_true", help="print only JSON")


def run(arguments: argparse.Namespace) -> int:
    names, flights = _read_flights(arguments)
    report, errors = arguments.report, (arguments.tracking_error, arguments.position_error)
    if report and (report.suffix.lower() not in (".html", ".htm") or len(names) < 2):
        raise InputError(f"--report is {report}; it must end in .html, and needs two vehicles")
    fence = arguments.fence and Fence(arguments.fence[:3], arguments.fence[3:])
    tables = arguments.tables or share_directory() / "precompute" / "crazyflie.yaml"
    with ExitStack() as stack:
        page = report and stack.enter_context(replacing(report))
        guard = FleetFilter(
            load_tables(tables, progress=True), fence, errors[0], position_error=errors[1]
        )
        planned = sample(flights, _TIME_TO_ARRIVE)
        if not (np.abs(planned) < ABSURD).all():
            name = names[np.argwhere(~(np.abs(planned) < ABSURD))[0, 1]]
            raise InputError(f"the plan of {name} reaches absurd numbers; check its coefficients")
        rehearsal = rehearse(guard, planned, names)
        needed = (np.zeros(3) + errors[0] + errors[1])[: guard.problem.axes] * 2
        verdict = judge(rehearsal, names, needed + guard.problem.collision_half_size)
        if page:
            from hj_safety.rehearsal.report import render

            own = int(np.argmax([each["moved"] for each in verdict["vehicles"]]))
            page.write_text(render(rehearsal, names, own, guard.problem), encoding="utf-8")
    lines = [*in_words(verdict).splitlines(), *[f"Wrote {report}"] * bool(report)]
    print(json.dumps(verdict, indent=2) if arguments.json else "\n".join(map(printable, lines)))
    return int(not verdict["untouched"])


def _read_flights(arguments: argparse.Namespace) -> tuple[list[str], list[Flight]]:
    paths, starts = arguments.plans, _starts(arguments)
    if len(paths) not in (1, len(starts)):
        raise InputError(
            f"there are {len(paths)} plans for {len(starts)} vehicles; give 1, or as many"
        )
    if len(starts) > MOST_VEHICLES:
        raise InputError(f"there are {len(starts)} vehicles; the limit is {MOST_VEHICLES}")
    if not 1e-3 <= arguments.timescale < ABSURD:
        raise InputError(f"--timescale is {arguments.timescale:g}; it must be finite and above 0")
    pieces, flights = {path: Pieces.read(path) for path in paths}, []
    for (name, start), path in zip(starts, paths * len(starts), strict=False):
        flights.append(flight := Flight(pieces[path], 0.0, arguments.timescale, arguments.reverse))
        if flight.end > LONGEST:
            raise InputError(f"{path}: lasts {flight.end:.0f} s; the limit is {LONGEST:.0f} s")
        if start and not all(map(math.isfinite, start)):
            raise InputError(f"the start of {name} is {start}; it must be finite")
        if start:
            flight.begin_at(start)
    return [name for name, _ in starts], flights


def _starts(arguments: argparse.Namespace) -> list[Start]:
    """Return each vehicle's name, and where its plan is shifted to start."""
    paths, listed = arguments.plans, arguments.crazyflies
    if listed and arguments.start:
        raise InputError("--start does not go with --crazyflies; give one of them")
    if listed:
        try:  # In the order of crazyflie_py's list.
            robots = sorted(read_crazyflies(listed).items(), key=lambda robot: robot[0] + "/")
            places = {name: map(float, entry["initial_position"]) for name, entry in robots}
            return [(name, [x, y, z + arguments.height]) for name, (x, y, z) in places.items()]
        except InputError:
            raise
        except (KeyError, TypeError, ValueError):
            raise InputError(
                f"{listed}: each robot needs an initial_position of 3 numbers"
            ) from None
    starts = arguments.start or [None] * len(paths)
    stems = Counter(path.stem for path in paths)
    named = len(stems) == len(starts)
    names = list(stems) if named else [f"vehicle {number + 1}" for number in range(len(starts))]
    return list(zip(names, starts, strict=True))
