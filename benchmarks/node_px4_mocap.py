"""Motion capture for a simulated PX4: its true position, fed back to it as external vision."""

import math
import re
import socket

from px4_msgs import msg

RATE = 25  # Hz
ACCURACY = 0.01  # m, as reported. No noise is added.
PARAMETERS = {
    "EKF2_EV_CTRL": 3,  # level and vertical position,
    "EKF2_HGT_REF": 3,  # which sets the height too,
    "EKF2_GPS_CTRL": 0,  # and nothing else does
    "EKF2_BARO_CTRL": 0,
    "EKF2_EVP_NOISE": ACCURACY,  # It believes no report that is better than this.
}


def capture(instance: int) -> msg.VehicleOdometry | None:
    """Return where a PX4 truly is, or None if it does not answer.

    The truth is not sent over DDS, so this asks PX4's shell, as its `px4-listener` does.
    """
    with socket.socket(socket.AF_UNIX) as shell:
        shell.settimeout(0.2)
        try:
            shell.connect(f"/tmp/px4-sock-{instance}")
            shell.sendall(b"listener vehicle_local_position_groundtruth\0")
            answer = shell.makefile("rb").read().decode(errors="replace")
        except OSError:
            return None
    fields = dict(re.findall(r"^\s+(timestamp|[xyz]): (\S+)", answer, re.MULTILINE))
    if len(fields) < 4:
        return None
    return msg.VehicleOdometry(
        timestamp=int(fields["timestamp"]),
        timestamp_sample=int(fields["timestamp"]),
        pose_frame=msg.VehicleOdometry.POSE_FRAME_NED,
        position=[float(fields[axis]) for axis in "xyz"],
        position_variance=[ACCURACY**2] * 3,
        q=[math.nan] * 4,
        velocity=[math.nan] * 3,
    )
