"""What a vehicle knows when it decides: late, lossy and noisy states."""

import math
from typing import Any

from hj_safety.compiled import cached_njit
from hj_safety.simulation.fleet.chance import Draw, chance, swing
from hj_safety.simulation.fleet.world import NEVER, Noise, World

BLACKOUT = 0.7  # s; a link is up or down for this long at a time
# In a whole flight no stranger's state gets older than this (s): a lost one is promised nothing.
OLDEST = 0.35
DITHER = 0.01  # of an error there, since a supervisor takes a state that repeats for a frozen one


@cached_njit
def sense(world: World, index: int) -> None:
    """Write the own state of vehicle `index`, and the newest that it has heard of each other."""
    shared, vehicles, states = world.shared[0], world.vehicles, world.states
    now, own, bodies = shared.now, vehicles[index], states.shape[1]
    measured = max(now - own.own_latency, 0)
    for i in range(6):
        safer = -own.nominal[i % 3]
        own.seen[i] = states[measured, index, i] + _error(world, index, measured, i, safer)
    others, heard, ages = world.others, world.heard, world.ages
    for row in range(bodies - 1):
        body = row + (row >= index)
        # A stranger is tracked as well as the first vehicle is.
        sender = vehicles[body if body < len(vehicles) else 0]
        sent = now - sender.latency
        sent -= (sent - sender.phase) % sender.period
        speaks, sure = sent < sender.freezes, heard[index, row] == -NEVER
        if body >= len(vehicles):
            stranger = world.strangers[body - len(vehicles)]
            speaks = stranger.appears <= sent < stranger.vanishes
            overdue = shared.ground > -math.inf and (now - heard[index, row]) * shared.tick > OLDEST
            sure = speaks and (sure or overdue)
        if sure or (
            sent > heard[index, row] and speaks and _arrives(shared, index * bodies + body, sent)
        ):
            heard[index, row], measured = sent, max(sent, 0)
            for i in range(6):
                safer = states[measured, body, i % 3] - states[measured, index, i % 3]
                error = _error(world, body, measured, i, safer)
                others[index, row, i] = states[measured, body, i] + error
                if i < 3 and body >= len(vehicles):  # Before the start it flew straight.
                    others[index, row, i] += states[0, body, 3 + i] * min(sent, 0) * shared.tick
        ages[index, row] = (now - heard[index, row]) * shared.tick * shared.age_share


@cached_njit
def _arrives(shared: Any, link: int, sent: int) -> bool:
    if shared.drop_rate + shared.blackout_rate + shared.dead_rate == 0:
        return True
    spell = int(sent * shared.tick / BLACKOUT + chance(shared.seed, Draw.BLACKOUT, link, -1))
    return (
        chance(shared.seed, Draw.DROP, link, sent) >= shared.drop_rate
        and chance(shared.seed, Draw.BLACKOUT, link, spell) >= shared.blackout_rate
        and chance(shared.seed, Draw.DEAD, link, 0) >= shared.dead_rate
    )


@cached_njit
def _error(world: World, body: int, measured: int, i: int, safer: float) -> float:
    """Return the error of entry `i` of a state. The sign of `safer` is the one that flatters."""
    shared, vehicles = world.shared[0], world.vehicles
    errors = vehicles[body].errors if body < len(vehicles) else shared.stranger_errors
    bound = errors[i // 3] * shared.noise_share
    if bound == 0 or i % 3 >= shared.axes:
        return 0.0
    if shared.ground > -math.inf:
        bound *= 1 - DITHER * chance(shared.seed, Draw.DITHER, 6 * body + i, measured)
    if shared.noise == Noise.RANDOM:
        return bound * swing(shared.seed, Draw.ERROR, 6 * body + i, measured)
    return math.copysign(bound, safer if shared.noise == Noise.FLATTERING else -safer)
