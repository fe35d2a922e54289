"""A Gazebo that moves only when it is stepped, so that a busy computer only slows a flight."""

import json
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hj_safety.errors import InputError
from hj_safety.gazebo.world import STEP, World
from hj_safety.platforms.gazebo import FAMILIES, environment

PERIOD = 0.01  # s; that of the odometry
FAMILY = FAMILIES["harmonic"]


@dataclass(frozen=True)
class Report:
    """Gazebo's truth about one vehicle after a step, and what its lidar has seen."""

    position: list[float]
    orientation: list[float]
    """x, y, z, w."""
    twist: list[float]
    """The linear and the angular velocity, in the body frame."""
    touching: list[str]
    """The collision shapes that it has touched since the last report, as `model::link::name`."""
    scan: dict[str, Any] | None = None


def find_python() -> Path:
    """Return the Python beside `gz`, if it has Gazebo's bindings."""
    if program := shutil.which("gz"):
        python = Path(program).with_name("python3")
        probe = [str(python), "-I", "-c", "import gz.msgs, gz.sim, gz.transport"]
        if python.exists() and subprocess.run(probe, capture_output=True).returncode == 0:
            return python
    raise InputError(
        "there is no Gazebo Jetty or later with its Python bindings on the PATH; in the checkout, "
        "`make gazebo` installs one in .gazebo/bin"
    )


class Simulator:
    """The near end of `server.py`. Gazebo works on the next step while the caller uses this one."""

    def __init__(self, process: subprocess.Popen[str], log: Path) -> None:
        assert process.stdin and process.stdout
        self._process, self._log = process, log
        self._requests, self._answers = process.stdin, process.stdout
        self.steps = 0

    @property
    def time(self) -> float:
        """The simulated time of the last reports, in s."""
        return self.steps * PERIOD

    def step(self, commands: Sequence[Sequence[float] | None]) -> list[Report]:
        """Return the next reports. Each vehicle's new twist, if any, takes effect from there."""
        self.send(commands)
        if not (answer := self._answers.readline()):
            code = self._process.wait()
            log = re.sub(r"\x1b\[[\d;]*m", "", self._log.read_text(errors="replace")).splitlines()
            causes = [line.rpartition("] ")[2] for line in log if "[error]" in line] or log[-1:]
            raise ChildProcessError(f"Gazebo ended with code {code}: {'; '.join(causes[:3])}")
        self.steps += 1
        return [Report(**each) for each in json.loads(answer)]

    def send(self, request: object) -> None:
        """Write one line to the server."""
        with suppress(BrokenPipeError):  # The missing answer tells why.
            print(json.dumps(request), file=self._requests, flush=True)


@contextmanager
def simulating(world: World) -> Iterator[Simulator]:
    """Run Gazebo for the block, headless and on loopback."""
    command = [str(find_python()), "-I", str(Path(__file__).with_name("server.py"))]
    with tempfile.TemporaryDirectory(prefix="hj_safety_") as name:
        folder = Path(name)
        staged = world.stage(FAMILY, folder, paced=False)
        variables = os.environ | environment(FAMILY, folder / "models", world.path.parent)
        variables.pop("DISPLAY", None)  # Without one, Gazebo renders through EGL.
        with (folder / "log").open("w") as log:
            process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=variables,
                text=True,
                start_new_session=True,  # It ends with its input, not on Ctrl-C.
            )
        try:
            simulator = Simulator(process, folder / "log")
            topics = [
                world.topics(each) | {"contacts": world.sensor(each, "contacts/contact")}
                for each in world.vehicles
            ]
            setup = {"world": str(staged), "vehicle": world.vehicles[0], "topics": topics}
            simulator.send({**setup, "period": PERIOD, "iterations": round(PERIOD / STEP)})
            simulator.send([None] * len(topics))
            yield simulator
        finally:
            process.kill()
            process.communicate()
