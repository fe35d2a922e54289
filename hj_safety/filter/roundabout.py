"""Turning a jam into a roundabout.

In a crowd, commands that press against their certificates can balance for ever. So just before
the certificate runs out, while every command is still safe, such a command is turned to the right.
The longer the vehicle stalls the further it turns, so that it finds the way out of a pocket too.
"""

import math

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.model import Record, Ways, sign
from hj_safety.filter.scene import Scene

THIN, THIN_WHEN_STALLED = 0.1, 0.3  # m: the value or braking room below which a command is turned.
STALLED = 0.4  # m/s
TURN = math.radians(60)  # At once, and again for each unit of `memory.impatience`.
# Impatience rises by this much at each stalled decision, and starts over once it has tried every
# direction that leads back. It falls as fast down to 1, and then slowly.
RISE, SLOW_FALL, EXHAUSTED = 1 / 100, 1 / 400, 3.0


@kernel
def keep_right(scene: Scene, memory: Record, ways: Ways, room: float, command: FloatArray) -> bool:
    """Turn a command that presses against a thin certificate. Return whether it was turned."""
    x, y, impatience = command[0], command[1], memory.impatience
    thin = room < THIN + min(impatience, 1.0) * (THIN_WHEN_STALLED - THIN)
    pressing = thin and (sign(ways[0]) * x < 0 or sign(ways[1]) * y < 0)
    if pressing and math.hypot(scene.own[3], scene.own[4]) < STALLED:
        memory.impatience = (impatience + RISE) % EXHAUSTED
    else:
        memory.impatience = max(impatience - (RISE if impatience > 1 else SLOW_FALL), 0.0)
    if pressing:
        turn = TURN * (1 + impatience)
        command[0] = math.cos(turn) * x + math.sin(turn) * y
        command[1] = math.cos(turn) * y - math.sin(turn) * x
    return bool(pressing)
