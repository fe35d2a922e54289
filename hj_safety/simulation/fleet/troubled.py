"""Flying a world's vehicles through nodes that exchange contracts, while mishaps befall them."""

import math
from collections.abc import Sequence

import numpy as np

from hj_safety import SafetyFilter
from hj_safety.arrays import FloatArray
from hj_safety.simulation.fleet.flight import Control
from hj_safety.simulation.fleet.mishaps import Kind, Mishap
from hj_safety.simulation.fleet.promises import Tally
from hj_safety.simulation.fleet.supervised import EPOCH, build_supervisor
from hj_safety.simulation.fleet.world import World, half_size_between
from hj_safety.simulation.pilots import VELOCITY_GAIN
from hj_safety.supervisor.agreements import Agreements
from hj_safety.supervisor.contract import Contract
from hj_safety.supervisor.rotation import Vector

FAILSAFE = 0.5  # s for which a vehicle flies its last command, before it brakes by itself
WATCH_PERIOD = 0.1  # s between a node's looks at its own contract
MAX_DELAY = 1.0  # s, in place of the default, so that a short backlog is a long one
UNSEEN = 0.5  # s, in which a jump must not lead to a hit: the others have yet to hear of it

State = tuple[Vector, Vector]
_MISSTATING = (Kind.OUTLIER, Kind.GLITCH)


def supervise_through(
    world: World,
    guards: Sequence[SafetyFilter],
    blind: int,
    tally: Tally,
    mishaps: Sequence[Mishap],
) -> list[Control]:
    """Give each vehicle a node of its own. The first `blind` hear nobody."""
    nodes: list[Node] = []
    for index, guard in enumerate(guards):
        own = [each for each in mishaps if each.victim == index]
        nodes.append(Node(world, index, guard, index < blind, tally, own, nodes))
    return [node.control for node in nodes]


class Node:
    """One vehicle, with its estimator, its computer and its radio."""

    def __init__(
        self,
        world: World,
        index: int,
        guard: SafetyFilter,
        blind: bool,
        tally: Tally,
        mishaps: list[Mishap],
        fleet: list["Node"],
    ) -> None:
        self._world, self._index, self._guard, self._blind = world, index, guard, blind
        self._tally, self._mishaps, self._fleet = tally, mishaps, fleet
        self._vehicle, tick = world.vehicles[index], float(world.shared["tick"][0])
        self._seen, self._nominal = self._vehicle["seen"], self._vehicle["nominal"]
        self._own_age = float(self._vehicle["own_latency"] * tick)
        self._latency = float(self._vehicle["latency"] * tick)
        self._measured = self._commanded = self._watched = -math.inf
        self._spent: set[int] = set()
        self.contract: Contract | None = None
        self.states: list[tuple[float, float, State]] = []
        self.contracts: list[tuple[float, Contract]] = []
        """What it has sent, each with the time at which it arrives."""
        self._start()

    def _start(self) -> None:
        arguments = self._world, self._index, self._guard, self._blind
        self.supervisor = build_supervisor(*arguments, max_delay=MAX_DELAY)
        self._agreements = Agreements(self.supervisor, f"node{self._index}")
        self._read = [[0, 0] for _ in self._world.vehicles]  # Of each one's states and contracts.
        self._running, self._disabled, self._fresh = True, False, True

    def control(self, time: float) -> FloatArray:
        """Return the command that the vehicle flies from this time on."""
        active = {each.kind: each for each in self._mishaps if self._befalls(each, time)}
        now, state = self._clock(time), self._measure(time, active)
        stamp = self._clock(time - self._own_age)
        if state:
            self._send(time, stamp, state, active)
        if Kind.RESTART in active:
            self._running = False
        elif not self._running:
            self._start()
        command = None
        if self._running:
            supervisor, disabled = self.supervisor, Kind.DISABLING in active
            if disabled != self._disabled:
                supervisor.enable(now, not disabled)
                self._disabled, self._watched = disabled, -math.inf
            self._listen(time, now)
            supervisor.nominal.observe(now, now, "", self._nominal.tolist())
            if state:
                supervisor.own.observe_state(now, stamp, "", *state)
                command = supervisor.step(now)
            if time - self._watched >= WATCH_PERIOD:
                self._watch(time, now)
        status = "silent" if command is None else "blind" if command.blind else command.status
        self._tally.note_troubled(self._index, time, status)
        if command:
            self._commanded = time
            return command.acceleration
        if time - self._commanded < FAILSAFE:
            return np.array(self._vehicle["command"])
        return np.array(-self._vehicle["briskness"] * VELOCITY_GAIN * self._seen[3:])

    def _befalls(self, mishap: Mishap, time: float) -> bool:
        """Return whether a mishap lasts. However short, it does so for one of the states."""
        if time < mishap.start or (time > mishap.end and id(mishap) in self._spent):
            return False
        self._spent.add(id(mishap))
        return True

    def _clock(self, time: float) -> float:
        steps = (each for each in self._mishaps if each.kind is Kind.CLOCK_STEP)
        return EPOCH + time + sum(each.size for each in steps if each.start <= time < each.end)

    def _measure(self, time: float, active: dict[Kind, Mishap]) -> State | None:
        """Return the state that the estimator puts out now, if it does."""
        state, slow = self._seen, active.get(Kind.SLOW_STATES)
        if Kind.JUMP in active:
            self._jump(active[Kind.JUMP].offset)
        if Kind.BLACKOUT in active or (slow and time - self._measured < slow.size):
            return None
        for kind in _MISSTATING:
            state = state + active[kind].offset if kind in active else state
        self._measured = time
        x, y, z, vx, vy, vz = state.tolist()
        return (x, y, z), (vx, vy, vz)

    def _jump(self, offset: FloatArray) -> None:
        """Move the vehicle, unless that passes something or dooms it before anyone can know."""
        world, index, shared = self._world, self._index, self._world.shared[0]
        states = world.states[shared["now"]]
        ends = np.array([states[index, :3], states[index, :3] + offset[:3]])
        reaches = UNSEEN * np.abs(states[:, 3:])
        lower, upper = ends.min(axis=0) - reaches[index], ends.max(axis=0) + reaches[index]
        obstacles = list(world.boxes)
        for body in set(range(len(states))) - {index}:
            size = half_size_between(world, index, body) + reaches[body]
            obstacles.append(states[body, :3] + np.array([-size, size]))
        free = not any((lower < box[1]).all() and (box[0] < upper).all() for box in obstacles)
        inside = (shared["walls"][0] < lower).all() and (upper < shared["walls"][1]).all()
        if free and inside and lower[2] > shared["ground"] + self._vehicle["half_size"][2]:
            states[index] += offset
            self._seen += offset * (not self._own_age)

    def _send(self, time: float, stamp: float, state: State, active: dict[Kind, Mishap]) -> None:
        if Kind.OUTAGE not in active:
            self.states.append((self._arrival(time, Kind.BACKLOG), stamp, state))

    def _watch(self, time: float, now: float) -> None:
        """Send the contract if it has changed. Unlike a state, it outlasts an outage."""
        self.supervisor.check_own(now)
        self._watched, contract = time, self._agreements.offer(now)
        if contract != self.contract:
            self.contract = contract
            self.contracts.append((self._arrival(time, Kind.BACKLOG, Kind.OUTAGE), contract))

    def _arrival(self, time: float, *delaying: Kind) -> float:
        for each in self._mishaps:
            if each.kind in delaying and each.start <= time < each.over:
                time = each.arrival(time) if each.kind is Kind.BACKLOG else each.end
        return time + self._latency

    def _listen(self, time: float, now: float) -> None:
        """Take what has arrived. A node that has just started gets only the latched contracts."""
        senders = [node for node in self._fleet if node is not self] * (not self._blind)
        for node, other in zip(senders, self.supervisor.others, strict=True):
            read, states, contracts = self._read[node._index], node.states, node.contracts
            while read[1] < len(contracts) and contracts[read[1]][0] <= time:
                self._agreements.hear(now, contracts[read[1]][1])
                read[1] += 1
            while read[0] < len(states) and states[read[0]][0] <= time:
                _, stamp, state = states[read[0]]
                if not self._fresh:
                    other.observe_state(now, stamp, "", *state)
                read[0] += 1
        self._fresh = False
