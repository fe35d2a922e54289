"""What a node keeps of the contracts that it hears."""

from dataclasses import replace

import pytest

from hj_safety import SafetyFilter
from hj_safety.supervisor import Fault, Source, Supervisor
from hj_safety.supervisor.agreements import Agreements


@pytest.fixture
def side(tables):
    def build(own, other, node, shadow=False):
        peers = [Source(other, peer=True)]
        supervisor = Supervisor(SafetyFilter(tables), Source(own), peers, log=lambda line: None)
        supervisor.own.observe_state(1.0, 1.0, "", (1.0, 0.0, 1.0), (0.0, 0.0, 0.0))
        return supervisor, Agreements(supervisor, node, shadow=shadow)

    return build


def test_a_flood_of_names_leaves_little_behind(side):
    supervisor, agreements = side("a", "b", "node")
    stranger = side("c", "d", "stranger")[1].offer(1.0)
    for number in range(2000):
        agreements.hear(1.0, replace(stranger, node=f"node{number}"))
    faults = supervisor.faults
    assert sum(faults.counts.values()) == 2000
    assert len(agreements.disputes) == len(faults.counts) == len(faults.first_words) == 65
    agreements.hear(1.0, replace(stranger, node="node0", lapse="inactive"))
    assert ("node0", Fault.UNLISTED) not in agreements.disputes


@pytest.mark.parametrize("order", [1, -1])
def test_a_shadow_beside_a_peers_filter_does_not_speak_for_it(side, order):
    supervisor, agreements = side("a", "b", "node")
    real, shadow = side("b", "a", "real")[1], side("b", "a", "shadow", shadow=True)[1]
    for each in (real, shadow)[::order]:
        agreements.hear(1.0, each.offer(1.0))
    assert not supervisor.others[0].source.lapse and not agreements.disputes
    agreements.hear(1.0, replace(shadow.offer(1.0), node="real"))  # It has restarted as one.
    assert agreements.disputes == {("b", Fault.NOT_HOLDING)}
