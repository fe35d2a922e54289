"""Holding each declaration against that vehicle's contract, and drawing up the own one."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from operator import gt
from typing import TYPE_CHECKING

import numpy as np

from hj_safety.filter.core.stopping import standing_room
from hj_safety.filter.terms import mean_half_size, terms_for
from hj_safety.supervisor.contract import Contract
from hj_safety.supervisor.faults import Fault
from hj_safety.supervisor.settings import Source

if TYPE_CHECKING:
    from hj_safety.supervisor.core import Supervisor

_HEADROOM = 1.25  # An error that has changed is stated this much larger, so as to be seldom sent.
_SHADOW = "nobody flies its commands"
_MOST_UNLISTED = 64  # nodes that are known by name. Any further ones share one.


class Agreements:
    """One node's side of the contracts. Where none is heard, a declaration stands as it is.

    `resolve` gives a source's full name, and `aliases` are the other topics that carry the own
    state. A `shadow` is a filter whose commands nobody flies: it takes others like it for peers.
    """

    def __init__(
        self,
        supervisor: Supervisor,
        node: str,
        resolve: Callable[[str], str] = str,
        aliases: Sequence[str] = (),
        shadow: bool = False,
    ) -> None:
        self._supervisor, self._node, self._shadow = supervisor, node, shadow
        self._resolve = resolve
        self._topics = tuple(map(resolve, (supervisor.own.source.name, *aliases)))
        self._declared = {
            resolve(each.source.name): (each, each.source) for each in supervisor.others
        }
        self._peers = {
            topic: source.half_size for topic, (_, source) in self._declared.items() if source.peer
        }
        self._stated = [0.0] * 6
        self.heard: dict[str, Contract] = {}
        """The newest contract of each of the other vehicles that has one, by its source's name."""
        self.disputes: set[tuple[str, Fault]] = set()
        """What the newest contracts contradict: by source, or by node where it has none."""
        self._unlisted: set[str] = set()

    def offer(self, now: float, active: bool = True) -> Contract:
        """Return the own contract as it stands. Send it whenever it differs from the last."""
        supervisor = self._supervisor
        for entry, (used, stated) in enumerate(zip(supervisor.errors(), self._stated, strict=True)):
            if not used <= stated <= 2 * used:
                self._stated[entry] = used * (_HEADROOM if stated else 1)
        lapse = supervisor.lapse(now) if active else "inactive"
        return Contract(
            *(self._node, self._topics, supervisor.guard.problem),
            *(tuple(self._stated[:3]), tuple(self._stated[3:]), self._peers),
            _SHADOW if self._shadow else lapse,
            self._resolve(crowder) if (crowder := supervisor.crowder(now)) else "",
        )

    def hear(self, now: float, contract: Contract) -> None:
        """Take a contract, whoever it is from. What it contradicts is noted as a fault."""
        topics = [topic for topic in contract.topics if topic in self._declared]
        self.disputes.discard((contract.node, Fault.UNLISTED))
        if not topics and set(self._topics).isdisjoint(contract.topics):
            self._note_unlisted(now, contract)
        for topic in dict.fromkeys(topics):
            other, declared = self._declared[topic]
            last = self.heard.get(declared.name, contract)
            if contract.lapse == _SHADOW != last.lapse and contract.node != last.node:
                continue  # It runs beside the filter that flies this vehicle.
            if contract.problem == last.problem:  # The filter compares the same object quickly.
                contract = replace(contract, problem=last.problem)
            errors = contract.position_error + contract.velocity_error
            if declared.name not in self.heard and any(map(gt, errors, self._supervisor.errors())):
                self._supervisor.guard._forget(declared.name)  # Our errors did not cover it.
            self.heard[declared.name] = contract
            other.note_stated_errors(errors)
            self.disputes -= {each for each in self.disputes if each[0] == declared.name}
            other.source = self._amend(now, declared, contract)
            if other.source.problem:
                other.set_limits(contract.problem.own.max_acceleration)

    def _note_unlisted(self, now: float, contract: Contract) -> None:
        if contract.lapse in ("inactive", _SHADOW):
            return
        if len(self._unlisted) < _MOST_UNLISTED:
            self._unlisted.add(contract.node)
        name = contract.node if contract.node in self._unlisted else "one of many nodes"
        self._note(now, name, Fault.UNLISTED, ", ".join(contract.topics[:4]))

    def _amend(self, now: float, declared: Source, contract: Contract) -> Source:
        """Return what a vehicle counts as. Two peers come to the same half-size."""
        ours, theirs, name = self._supervisor.guard.problem, contract.problem, declared.name
        if ours.axes != theirs.axes:
            self._note(now, name, Fault.CONTRADICTED, "only one of the two problems is planar")
            return replace(declared, peer=False)
        mean = mean_half_size(ours, theirs)
        sizes = [contract.peers[topic] or mean for topic in self._topics if topic in contract.peers]
        size = declared.half_size or mean
        amended = replace(declared, problem=theirs, half_size=size)
        if not declared.peer:
            self._note(now, name, Fault.UNDECLARED, contract.node)
            least = declared.half_size or ours.collision_half_size
            return replace(amended, half_size=declared.half_size or tuple(map(max, least, mean)))
        if not sizes:
            words = f"{contract.node} does not declare {self._topics[0]} as a peer in turn"
            self._note(now, name, Fault.CONTRADICTED, words)
            return replace(amended, peer=False)
        if sizes[0] != size:
            self._note(now, name, Fault.OTHER_SIZE, list(size), list(sizes[0]))
        holding = self._shadow or not contract.lapse
        if not holding:
            self.disputes.add((name, Fault.NOT_HOLDING))
        size = tuple(map(max, size, *sizes))
        if contract.crowded_by in self._topics:  # Its half of the gap must hold its standing room.
            terms, errors = terms_for(theirs, size).view(np.recarray)[0], contract.velocity_error
            size = tuple(
                s + 2 * standing_room(terms, axis, errors[axis]) for axis, s in enumerate(size)
            )
        return replace(amended, half_size=size, lapse="" if holding else contract.lapse)

    def _note(self, now: float, name: str, fault: Fault, *details: object) -> None:
        self.disputes.add((name, fault))
        self._supervisor.faults.note(now, name, fault, *details)
