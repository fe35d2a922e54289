"""The bodies that run no filter. They have no lag, see the truth, and pass through walls."""

from typing import Any

from hj_safety.arrays import FloatArray
from hj_safety.compiled import cached_njit
from hj_safety.simulation.behaviours import clip, pursue, ram


@cached_njit
def move_stranger(shared: Any, stranger: Any, quarry: Any, states: FloatArray, body: int) -> None:
    """Write a stranger's next state. It keeps to the `other` limits, and above its floor."""
    now, tick, limits = shared.now, shared.tick, shared.intruder_limits
    state, command = states[now, body], shared.scratch[0]
    chasing = stranger.begins <= now < min(stranger.begins + stranger.chase, stranger.quits)
    if chasing and stranger.pursues:
        half_size = quarry.half_size[: shared.axes]
        pursue(state, states[now, stranger.quarry], limits, quarry.limits, half_size, command)
    elif chasing:
        ram(state, states[now, stranger.quarry], limits, command)
    moving = False
    for i in range(3):
        velocity = state[3 + i]
        if chasing:
            velocity = clip(velocity + command[i] * tick, limits[1, i])
        elif stranger.chase:
            velocity -= clip(velocity, limits[0, i] * tick)
        if i == 2 and velocity < 0:
            height = state[2] + (state[5] + velocity) * tick / 2 - stranger.floor
            if velocity**2 / (2 * limits[0, 2]) - velocity * tick > height:
                velocity = min(state[5] + limits[0, 2] * tick, max(state[5], 0.0))
        states[now + 1, body, i] = state[i] + (state[3 + i] + velocity) * tick / 2
        states[now + 1, body, 3 + i] = velocity
        moving |= velocity != 0
    if now >= stranger.begins + stranger.chase and not moving:
        stranger.begins = now + 1 + stranger.wait
