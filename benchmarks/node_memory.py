"""The real node's resident memory over a million decisions, sent as fast as it answers. Linux.

With `--camera`, over so many seconds of flight into new space, with a depth camera.
"""

import argparse
import json
import math
import time
from contextlib import ExitStack
from pathlib import Path

import rclpy
from node_rig import (
    DEPTH_RATE,
    QUIET,
    WITH_CAMERA,
    Camera,
    Driver,
    allow_large_clouds,
    child,
    cpu_seconds,
    filter_command,
)
from tqdm import tqdm

from hj_safety.ros.loopback import private_domain
from hj_safety.ros.process import ros_context

BATCH = 24  # two batches in flight stay below the depth of the node's queues
READINGS = 10


def resident_megabytes(process_id: int) -> float:
    """Return a process's resident memory."""
    status = Path(f"/proc/{process_id}/status").read_text()
    return int(status.split("VmRSS:")[1].split()[0]) / 1024


def measure(decisions: int) -> dict:
    """Return the memory before the first decision and after each tenth of them, and the rate."""
    with private_domain(), child("soak", *filter_command()) as process, ros_context(QUIET):
        driver = Driver(rclpy.create_node("driver"), "soak")
        driver.connect(process)
        readings, answered, waiting = [resident_megabytes(process.pid)], 0, 0
        start = progressed = time.monotonic()
        for part in tqdm(range(1, READINGS + 1), disable=None, leave=False):
            while answered < decisions * part // READINGS:
                if waiting <= BATCH or time.monotonic() - progressed > 1:
                    if process.poll() is not None:
                        raise SystemExit("the node has ended")
                    driver.send_news()
                    for _ in range(BATCH):
                        driver.send_own()
                    waiting, progressed = min(waiting, BATCH) + BATCH, time.monotonic()
                else:
                    time.sleep(1e-3)
                count = driver.count()
                answered, waiting = answered + count, waiting - count
            readings.append(resident_megabytes(process.pid))
        rate = answered / (time.monotonic() - start)
    return {"decisions": answered, "per_second": rate, "resident_mb": readings}


def measure_with_camera(seconds: float) -> dict:
    """Return the same for a flight at 2 m/s round a circle of 2 km, with the node's CPU time."""
    command, radius, period = filter_command() + WITH_CAMERA, 2000.0, 1 / (4 * DEPTH_RATE)
    with private_domain(), child("soak", *command) as process, ExitStack() as stack:
        allow_large_clouds()
        stack.enter_context(ros_context(QUIET))
        node = rclpy.create_node("driver")
        driver, camera = Driver(node, "soak", statuses=True), Camera(node, "soak")
        driver.connect(process)
        readings, answered, braked = [resident_megabytes(process.pid)], 0, 0
        start, used, steps = time.monotonic(), cpu_seconds(process.pid), 0
        for part in tqdm(range(1, READINGS + 1), disable=None, leave=False):
            while (flown := time.monotonic() - start) < seconds * part / READINGS:
                angle, steps = 2 * flown / radius, steps + 1
                driver.place(radius * math.sin(angle), radius * (1 - math.cos(angle)), angle)
                driver.send_news()
                driver.send_own()
                if steps % 4 == 0:
                    camera.send(time.time_ns())
                answered, braked = answered + driver.count(), braked + driver.braked()
                time.sleep(max(start + steps * period - time.monotonic(), 0.0))
            readings.append(resident_megabytes(process.pid))
        cores = (cpu_seconds(process.pid) - used) / seconds
    result = {"decisions": answered, "per_second": answered / seconds, "resident_mb": readings}
    return result | {"braked": braked, "cores": cores}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--decisions", type=int, default=1_000_000)
    parser.add_argument("--camera", type=float, metavar="SECONDS")
    parser.add_argument("--json", action="store_true", help="print only JSON")
    arguments = parser.parse_args()
    camera = arguments.camera
    result = measure_with_camera(camera) if camera else measure(arguments.decisions)
    if arguments.json:
        print(json.dumps(result))
        return
    readings = result["resident_mb"]
    print(f"{result['decisions']:,} decisions, {result['per_second']:,.0f} a second")
    print("resident MB, at the start and after each tenth:", *(f"{mb:.1f}" for mb in readings))
    print(f"growth after the first tenth: {readings[-1] - readings[1]:+.2f} MB")
    if camera:
        print("{cores:.2f} cores; {braked} commands lacked a fresh cloud".format(**result))


if __name__ == "__main__":
    main()
