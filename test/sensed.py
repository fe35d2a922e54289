"""A room of boxes, the sensors that look at it, and a supervised vehicle that flies in it."""

from collections import deque
from types import SimpleNamespace

import numpy as np
from scipy.spatial.transform import Rotation
from supervised import GRAVITY, PERIOD, Loop

from hj_safety.sensing import Sensor, read_laser
from hj_safety.supervisor.feeds import Reading, SensorSource
from hj_safety.supervisor.path import Target
from hj_safety.supervisor.surroundings import Senses

STANDING = 0.1  # m: the floor is this far below the centre of a vehicle that stands at 0
FLOOR = ((-50, -50, -1), (50, 50, -STANDING))
WALLS = [
    ((-3.2, -5, -1), (-3, 5, 4)),
    ((12, -5, -1), (12.2, 5, 4)),
    ((-3, -5.2, -1), (12, -5, 4)),
    ((-3, 5, -1), (12, 5.2, 4)),
]
PILLAR = ((4.2, -0.2, -1), (4.8, 0.4, 4))
ROOM = [FLOOR, *WALLS, PILLAR]
LIDAR = Sensor("sensors.lidar", position=(0.05, 0, 0.08), rotation=(0, 0, 90))
ANGLES = np.radians(np.arange(-180, 180))


def cast(boxes, origin, ways):
    """Return how far each ray goes."""
    lower, upper = np.moveaxis(np.array(boxes, float), 1, 0)
    with np.errstate(all="ignore"):
        one, two = (lower - origin) / ways[:, None], (upper - origin) / ways[:, None]
    enter, leave = np.fmin(one, two).max(axis=2), np.fmax(one, two).min(axis=2)
    return np.where((enter <= leave) & (enter > 0), enter, np.inf).min(axis=1)


def laser(boxes, position, orientation=(0, 0, 0, 1), sensor=LIDAR):
    """Return the fields of a LaserScan."""
    body = Rotation.from_quat(orientation)
    ways = np.column_stack([np.cos(ANGLES), np.sin(ANGLES), 0 * ANGLES])
    ways = (body * Rotation.from_euler("xyz", sensor.rotation, degrees=True)).apply(ways)
    ranges = cast(boxes, position + body.apply(sensor.position), ways)
    return {
        "angle_min": float(ANGLES[0]),
        "angle_max": float(ANGLES[-1]),
        "angle_increment": float(ANGLES[1] - ANGLES[0]),
        "time_increment": 0.0,
        "range_min": 0.2,
        "range_max": 12.0,
        "ranges": np.where(ranges < 12, ranges, np.inf).astype("f4"),
    }


def scan_of(*arguments):
    return read_laser(SimpleNamespace(**laser(*arguments)))


def surface(boxes, step=0.1):
    """Return points on the faces of boxes, within the room."""
    points = []
    for lower, upper in np.clip(boxes, (-3.2, -5.2, -STANDING - step), (12.2, 5.2, 4)):
        axes = [np.linspace(a, b, round((b - a) / step) + 1) for a, b in zip(lower, upper)]  # noqa: B905
        grid = np.stack(np.meshgrid(*axes), -1).reshape(-1, 3)
        points.append(grid[((grid == lower) | (grid == upper)).any(axis=1)])
    return np.vstack(points)


def write_pcd(path, points):
    head = "VERSION 0.7\nFIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nCOUNT 1 1 1\nWIDTH {0}\nHEIGHT 1\n"
    head += "VIEWPOINT 0 0 0 1 0 0 0\nPOINTS {0}\nDATA binary\n"
    path.write_bytes(head.format(len(points)).encode() + points.astype("<f4").tobytes())
    return path


def gap(track, box):
    """Return the least distance from a track to a box, on the axis that parts them most."""
    places = track[:, :3]
    return np.maximum(box[0] - places, places - box[1]).max(axis=1).min()


def attitude(acceleration, yaw):
    """Return the quaternion of a quadrotor whose thrust gives this acceleration."""
    tilt = np.cross((0, 0, 1), (acceleration + GRAVITY) / np.linalg.norm(acceleration + GRAVITY))
    tilt *= np.arcsin(length := np.linalg.norm(tilt)) / (length or 1)
    return tuple((Rotation.from_rotvec(tilt) * Rotation.from_euler("z", yaw)).as_quat())


class SensedLoop(Loop):
    """It tilts and turns. Its lidar scans at 10 Hz while it is `scanning`, and is 60 ms late."""

    def __init__(self, tables, boxes=ROOM, start=(0, 0, 0), senses=None, **options):
        senses = senses or Senses([SensorSource("scan", "scan", LIDAR)])
        super().__init__(tables, (*start, 0, 0, 0), senses=senses, ground_height=0.0, **options)
        self.boxes, self.scanning, self.turn_rate = boxes, bool(senses.sensors), 0.5
        self.attitudes, self.scans, self._coming = [], [], deque()
        self._thrust = np.zeros(3)

    def tick(self, nominal=None, *others):
        now, state, supervisor = self.now, self.body.state, self.supervisor
        if len(self.states) > 1:
            flown = (self.states[-1][3:] - self.states[-2][3:]) / PERIOD * (state[2] > 0)
            self._thrust += 0.3 * (flown - self._thrust)
        supervisor.own.orientation = turn = attitude(self._thrust, self.turn_rate * self.body.time)
        self.attitudes.append(turn)
        if self.scanning and len(self.states) % 5 == 0:
            bodies = [(each[:3] - np.array(0.2), each[:3] + np.array(0.2)) for each in others]
            self.scans.append((now, laser([*self.boxes, *bodies], state[:3], turn)))
            scan = read_laser(SimpleNamespace(**self.scans[-1][1]))
            self._coming.append(Reading(now, "laser", scan))
        while self._coming and now - self._coming[0].stamp > 0.05:
            supervisor.surroundings.sensors[0].observe(now, self._coming.popleft())
        return super().tick(nominal, *others)

    def go(self, goal, seconds, *others):
        return self.run(seconds, lambda: self.tick(Target(goal), *others))

    def land(self, *others):
        x, y, z = self.body.state[:3]
        sink = Target((x, y, np.nan), (np.nan, np.nan, -0.5))
        return self.run(2 + z / 0.4, lambda: self.tick(sink, *others))

    @property
    def statuses(self):
        return {command.status for command in self.commands}
