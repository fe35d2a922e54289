"""Flying a world's vehicles through supervisors, as the nodes do."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hj_safety import SafetyFilter
from hj_safety.arrays import FloatArray
from hj_safety.simulation.fleet.flight import Control
from hj_safety.simulation.fleet.promises import Tally
from hj_safety.simulation.fleet.world import NEVER, World
from hj_safety.supervisor import Settings, Source, Supervisor
from hj_safety.supervisor.agreements import Agreements
from hj_safety.supervisor.ground import GROUND_SPEED
from hj_safety.supervisor.vehicle import Vehicle

EPOCH = 100.0  # s on the supervisors' clock at the start; a stamp of zero would mean "no stamp"

Feeds = dict[int, Vehicle]
"""By row of `World.others`, what takes that body's messages."""


def supervise(
    world: World, guards: Sequence[SafetyFilter], blind: int, tally: Tally
) -> list[Control]:
    """Give each vehicle a supervisor and links of its own. The first `blind` hear nobody."""
    supervisors = [
        build_supervisor(world, index, guard, index < blind) for index, guard in enumerate(guards)
    ]
    if np.ptp(world.vehicles["kind"]):
        sides = [Agreements(each, each.own.source.name) for each in supervisors]
        for side in sides:
            contract = replace(side.offer(EPOCH), lapse="")  # None has had a state yet.
            for listener in sides:
                listener.hear(EPOCH, contract)
    return [
        _control(world, index, each, dict(enumerate(each.others)), tally)
        for index, each in enumerate(supervisors)
    ]


def build_supervisor(
    world: World, index: int, guard: SafetyFilter, blind: bool, **settings: float
) -> Supervisor:
    """Return a vehicle's supervisor, as its node would start it."""
    others = _sources(world)
    own = others.pop(index)
    guard.reset()
    supervisor = Supervisor(guard, own, others * (not blind), _settings(world, index, **settings))
    supervisor.obeyed = True
    return supervisor


def _sources(world: World) -> list[Source]:
    peers = [Source(f"peer{index}", peer=True) for index in range(len(world.vehicles))]
    passing = (world.strangers["appears"] > 0) | (world.strangers["vanishes"] < NEVER)
    return peers + [Source(f"stranger{n}", optional) for n, optional in enumerate(passing.tolist())]


def _settings(world: World, index: int, **more: float) -> Settings:
    position, velocity = world.vehicles["errors"][index].tolist()
    ground = float(world.shared["ground"][0])
    return Settings(position_error=position, velocity_error=velocity, ground_height=ground, **more)


def _control(
    world: World, index: int, supervisor: Supervisor, feeds: Feeds, tally: Tally
) -> Control:
    vehicle, problem = world.vehicles[index], supervisor.guard.problem
    seen, nominal, held = vehicle["seen"], vehicle["nominal"], vehicle["command"]
    others, ages, heard = world.others[index], world.ages[index], world.heard[index]
    own_age = float(vehicle["own_latency"] * world.shared["tick"][0])
    first = len(world.vehicles) - 1
    strangers = dict(enumerate(world.strangers, first))
    newcomers = {row for row, stranger in strangers.items() if stranger["appears"] > 0}
    leavers = [
        feeds[row]
        for row, stranger in strangers.items()
        if row in feeds and stranger["vanishes"] < NEVER and not stranger["far"]
    ]
    timeout, newest = supervisor.settings.other_timeout, [-NEVER] * len(heard)
    promises, statuses = tally.promises[index], tally.statuses

    def control(time: float) -> FloatArray:
        now, sent = EPOCH + time, heard.tolist()
        for row, feed in feeds.items():
            if sent[row] != newest[row]:
                newest[row], state, stamp = sent[row], others[row].tolist(), now - ages.item(row)
                if stamp > feed.stamp:  # In one process, another's turn may have brought a newer.
                    feed.observe_state(now, stamp, "", state[:3], state[3:])
                if row in newcomers:  # It is far out of reach.
                    newcomers.remove(row)
                    promises.end_by(time + problem.reaction_time + problem.horizon)
        for feed in leavers:  # It is lost first, and then away.
            if now - feed.time > timeout and now - feed.heard < 2 * timeout:
                promises.end_by(time)
        state = seen.tolist()
        supervisor.own.observe_state(now, now - own_age, "", state[:3], state[3:])
        supervisor.nominal.observe(now, now, "", nominal.tolist())
        command = supervisor.step(now)
        if command is None:
            promises.note(time, "silent", 0.0)
            return held.copy()
        status, decision = command.status, command.decision
        statuses[status] += 1
        promises.note(time, "blind" if command.blind else status, decision.safe_for)
        if status == "grounded" and math.hypot(state[3], state[4]) > GROUND_SPEED:
            tally.note_slide()
        if not decision.blocked:
            tally.blocked.pop(index, None)
        elif index not in tally.blocked:
            tally.blocked[index] = time, decision.cause
        if decision.demoted:
            tally.demoters.add(index)
        return command.acceleration

    return control
