"""`hj-safety replay RECORDING --tables T --own A --other B`."""

import argparse
import json
import math
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import NoReturn

from tqdm import tqdm

from hj_safety.errors import InputError
from hj_safety.files import replacing
from hj_safety.filter import Fence, SafetyFilter
from hj_safety.recordings.optional import needing
from hj_safety.recordings.recording import Progress
from hj_safety.replay.arguments import add_arguments, half_sizes_of, request_of, settings_of
from hj_safety.replay.expectation import differences, load_expected
from hj_safety.replay.flight import load_flight
from hj_safety.replay.outcome import replay
from hj_safety.replay.report import render_report
from hj_safety.replay.story import breach_words, breached
from hj_safety.replay.summary import Summary, summarise
from hj_safety.replay.wording import printable, terminal_text
from hj_safety.ros.fences import read_fence
from hj_safety.ros.senses import GROUPS, read_senses
from hj_safety.ros.values import ParameterFile
from hj_safety.supervisor import Settings
from hj_safety.supervisor.surroundings import Senses
from hj_safety.tables import load_tables

__all__ = ["add_arguments", "run"]

PROGRESS_DELAY = 1.0  # s; quicker steps show no bar


def run(arguments: argparse.Namespace) -> int:
    request, settings = request_of(arguments), settings_of(arguments)
    half_sizes = half_sizes_of(arguments)
    fence = arguments.fence and Fence(arguments.fence[:3], arguments.fence[3:])
    senses = None
    if arguments.surroundings:
        fence, settings, senses = _surroundings(arguments)
        topics = {each.topic: each.kind for each in senses.sensors}
        topics |= {senses.map_topic: "cloud"} if senses.map_topic else {}
        request = replace(request, alone=True, scans=topics)
    if arguments.output:
        with needing("rosbags", "--output writes a ROS bag"):
            from hj_safety.recordings.writer import writing_bag
            from hj_safety.replay.output import write_output
    expected = load_expected(arguments.expect) if arguments.expect else None
    tables = arguments.tables and load_tables(arguments.tables, progress=True)
    with _progress("reading") as progress:
        flight = load_flight(request, progress)
    if not tables:  # Asked only now, so that a recording's vehicles can be listed without any.
        raise InputError("--tables is missing; give a table file or a problem file")
    _protect([*flight.paths, arguments.tables, arguments.expect, arguments.surroundings], arguments)
    with ExitStack() as files:
        page = arguments.report and files.enter_context(replacing(arguments.report))
        bag = arguments.output and files.enter_context(writing_bag(arguments.output, flight.frame))
        with _progress("replaying") as progress:
            outcome = replay(
                flight,
                SafetyFilter(tables, fence, arguments.smooth, not arguments.no_detours),
                settings,
                optional=arguments.optional,
                peers=arguments.peer,
                half_sizes=half_sizes,
                simulate=arguments.closed_loop,
                senses=senses,
                progress=progress,
            )
        summary = summarise(outcome)
        if page:
            page.write_text(render_report(outcome, summary), encoding="utf-8", errors="replace")
        if bag:
            with _progress("writing") as progress:
                write_output(bag, outcome, progress)
    changed = differences(arguments.expect, expected, summary) if expected else []
    if arguments.json:
        print(json.dumps(summary, indent=2, allow_nan=False))
    else:
        print(terminal_text(summary))
        for path in filter(None, (arguments.report, arguments.output)):
            print(f"Wrote {path}")
    return _exit_code(arguments, summary, changed)


def _surroundings(arguments: argparse.Namespace) -> tuple[Fence, Settings, Senses]:
    """Return what the node would make of the file."""
    if arguments.fence:
        raise InputError("--fence and --surroundings are both given; put the fence in the file")
    file = ParameterFile(arguments.surroundings)
    values = {name: file(name, default, "") for name, default in asdict(Settings()).items()}
    settings = settings_of(arguments, **values)
    fence = read_fence(file, lands=math.isfinite(settings.ground_height))
    senses = read_senses(file, (each.name for each in file.entries), settings.ground_height)
    file.check_unused("fence", *GROUPS)
    return fence, settings, senses or Senses()


def _exit_code(arguments: argparse.Namespace, summary: Summary, changed: Sequence[str]) -> int:
    failures = [f"differs from {arguments.expect}: {line}" for line in changed]
    collisions = [pair for pair in summary["pairs"] if pair["collided"]]
    if arguments.check and collisions:
        first = min(collisions, key=lambda pair: pair["collision_time"])
        names = " and ".join(map(repr, first["vehicles"]))
        failures.append(f"check failed: collision at {first['collision_time']:.2f} s, of {names}")
    if arguments.check and (breaches := breached(summary, arguments.closed_loop)):
        when, what = breaches[0]["breach_time"], printable(breach_words(breaches[0]))
        failures.append(f"check failed: breach at {when:.2f} s, of {what}")
    for line in failures:
        print(f"hj-safety: {line}", file=sys.stderr)
    if arguments.check and summary["unknowns"] and not failures:
        raise InputError(f"--check cannot pass: {printable(summary['unknowns'][0])}")
    return int(bool(failures))


def _protect(inputs: Sequence[Path | str | None], arguments: argparse.Namespace) -> None:
    """Refuse to write over an input, into one, or twice to one place."""
    taken = [Path(path).resolve() for path in inputs if path]
    for flag, path in (("--report", arguments.report), ("--output", arguments.output)):
        if not path:
            continue
        target = path.resolve()
        if any(target.is_relative_to(one) or one.is_relative_to(target) for one in taken):
            raise InputError(
                f"{flag} is {path}, which would change another file given; choose another"
            )
        taken.append(target)
    report = arguments.report
    if report and report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report is {report}; it must end in .html")


@contextmanager
def _progress(step: str) -> Iterator[Progress]:
    """Yield a progress bar on standard error. In a log it is redrawn only now and then."""
    bars: list[tqdm[NoReturn]] = []
    due = time.monotonic() + PROGRESS_DELAY
    period = PROGRESS_DELAY * (0.2 if sys.stderr.isatty() else 5)
    form = "{l_bar}{bar}| {remaining} left"

    def advance(share: float) -> None:
        if bars:
            bars[0].update(share - bars[0].n)
        elif time.monotonic() >= due:  # The tqdm of Ubuntu 22.04 has no `delay`.
            bars.append(
                tqdm(
                    desc=step,
                    total=1.0,
                    initial=share,
                    bar_format=form,
                    mininterval=period,
                    miniters=0,
                    leave=False,
                )
            )

    try:
        yield lambda share: advance(min(max(share, 0.0), 1.0))
    finally:
        for bar in bars:
            bar.close()
