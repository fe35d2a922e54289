"""Members that share a survey decide exactly as members that each take their own."""

import math
from contextlib import nullcontext

import numpy as np
import pytest

from hj_safety import SafetyFilter
from hj_safety.supervisor import Settings, Source
from hj_safety.supervisor.swarm import Swarm

COUNT, PERIOD = 6, 0.02
MISHAPS = ("silent", "non-finite", "jumped", "ahead", "other mode", "doubted", "mirrored")


def fly(tables, seed, shared):
    """Return each member's commands, as vehicles circle, one stands, and mishaps come and go."""
    random, commands = np.random.default_rng(seed), []
    settings = Settings(ground_height=0.0, own_timeout=0.2)
    swarm = Swarm(SafetyFilter(tables), settings, "world", lambda line: None)
    sources = [Source(f"v{at}", optional=at > 0, peer=at != 1, linger=0.3) for at in range(COUNT)]
    vehicles, mishaps = [swarm.add(source) for source in sources], [("", 0)] * COUNT
    for step in range(500):
        now = 100 + step * PERIOD
        for at, vehicle in enumerate(vehicles):
            if step >= mishaps[at][1]:
                mishap = random.choice(MISHAPS) if random.random() < 0.004 or not step else ""
                mishaps[at] = mishap, step + (random.integers(1, 40) if mishap else 1)
            mishap = mishaps[at][0]
            lane = (at + 1) % COUNT if mishap == "mirrored" else at
            x, y = 2.5 * lane + math.cos(now + lane), math.sin(now + lane)
            x += {"jumped": 1.0, "non-finite": math.nan}.get(mishap, 0.0)
            position = (x, y, 1.0) if lane != 5 else (12.5, 0.0, 0.0)
            vehicle.in_control = mishap != "other mode"
            if mishap == "doubted":
                vehicle.note_accuracy((0.01 * at,) * 3, (0.05,) * 3)
            stamp = now + 0.01 * (mishap == "ahead")
            if mishap != "silent" and vehicle.observe_position(now, stamp, "", position):
                swarm.join(vehicle)
        for member in swarm.members.values():
            member.nominal.observe(now, now, "", random.uniform(-1, 1, 3).tolist())
        with swarm.instant() if shared else nullcontext():
            commands += [member.step(now) for member in swarm.members.values()]
    return [
        each and (each.status, each.fallback, each.decision.value, *each.acceleration)
        for each in commands
    ]


@pytest.mark.parametrize("seed", range(8))
def test_a_shared_survey_changes_no_command(tables, seed):
    alone = fly(tables, seed, shared=False)
    assert fly(tables, seed, shared=True) == alone
    assert len({each and each[0] for each in alone}) >= 5
