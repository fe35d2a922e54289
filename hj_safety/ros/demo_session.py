"""Starting the real node in a process of its own, and flying encounters against it."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from hj_safety import Problem
from hj_safety.demo.encounters import Encounter
from hj_safety.demo.flight import Outcome, fly
from hj_safety.ros.loopback import private_domain
from hj_safety.ros.process import ros_context
from hj_safety.simulation.models import build_vehicle


def fly_through_node(
    encounters: Sequence[Encounter], tables: Path, problem: Problem, model: str
) -> Generator[Outcome, None, None]:
    """Fly each encounter with the node disabled, and then enabled."""
    from hj_safety.ros.lockstep import LockstepNode

    with ExitStack() as stack:
        stack.enter_context(private_domain())
        check_alive = stack.enter_context(filter_process(tables))
        stack.enter_context(ros_context(["--ros-args", "--disable-external-lib-logs"]))
        simulator = LockstepNode(check_alive)
        stack.callback(simulator.destroy_node)
        for encounter in encounters:
            flights = []
            for filtered in (False, True):
                own, other = build_vehicle(model, encounter.own_start, problem), encounter.other()
                simulator.prepare(own, other, filtered)
                flights.append(fly(encounter, problem, own, other, simulator.exchange))
            yield Outcome(encounter.name, *flights)


@contextmanager
def filter_process(tables: Path, *arguments: str) -> Iterator[Callable[[], None]]:
    """Run the node for the block. Yields a function that raises if it has ended."""
    command = [sys.executable, "-m", "hj_safety", "node", "--ros-args", *arguments]
    command += ["--disable-external-lib-logs", "-p", "use_sim_time:=true"]
    # The value is read as YAML, so the path is quoted.
    command += ["-p", f"tables:={json.dumps(str(tables), ensure_ascii=False)}"]
    with (
        tempfile.TemporaryFile("w+", errors="replace") as log,
        subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log) as process,
    ):

        def check_alive() -> None:
            if process.poll() is not None:
                log.seek(0)
                last = "".join(log.read().splitlines()[-1:])
                raise ChildProcessError(f"the node ended with code {process.returncode}: {last}")

        try:
            yield check_alive
        finally:
            process.terminate()
            try:
                process.wait(timeout=10)
            except subprocess.TimeoutExpired:
                process.kill()
