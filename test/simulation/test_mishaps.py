"""Whole flights through sequences of faults."""

import math

import problems
import pytest

from hj_safety.simulation.fleet import troubled
from hj_safety.simulation.fleet.mishaps import Kind
from hj_safety.simulation.fleet.plan import FAULTS, Plan
from hj_safety.simulation.fleet.report import Summary
from hj_safety.simulation.fleet.trial import Trials
from hj_safety.supervisor import Fault

# A restart shows only if the vehicle leaves its box meanwhile.
SIGNS = {
    Kind.OUTAGE: Fault.STALE,
    Kind.BACKLOG: Fault.OLD_STAMP,
    Kind.BLACKOUT: Fault.STALE,
    Kind.OUTLIER: Fault.OUTLIER,
    Kind.GLITCH: Fault.POSITION_JUMP,
    Kind.JUMP: Fault.OUTLIER,
    Kind.CLOCK_STEP: Fault.FUTURE_STAMP,
    Kind.SLOW_STATES: Fault.SLOW_STATE,
    Kind.DISABLING: Fault.NOT_HOLDING,
}


def trials(**options):
    kinds = [problems.solved(each) for each in (problems.SMALL, problems.LAGGING)]
    return Trials(kinds, Plan((FAULTS,), **options))


def test_no_hit_follows_a_certified_status_and_all_are_soon_certified_again():
    outcomes = list(map(trials(), range(120)))
    assert [outcome for outcome in outcomes if outcome.failed or outcome.relapsed] == []
    summary = Summary.of(outcomes)
    assert summary.longest_recovery > 0.5 and summary.landings > 0.8 * summary.takeoffs > 200


def test_the_judge_sees_hits_that_a_certified_vehicle_knew_nothing_of():
    assert sum(outcome.broke_promise for outcome in map(trials(unfiltered=True), range(20))) > 5


def test_the_judge_sees_a_vehicle_that_is_never_certified_again(monkeypatch):
    monkeypatch.setattr(troubled.Node, "_befalls", lambda _, mishap, time: time >= mishap.start)
    flying = trials()
    seeds = [n for n in range(30) if Kind.BLACKOUT in (m.kind for m in flying.stage(n).mishaps)]
    assert seeds and all(flying(seed).recovery > 5 for seed in seeds)


@pytest.mark.parametrize("kind", SIGNS)
def test_each_mishap_is_noticed_for_what_it_is(kind, monkeypatch):
    flying, nodes, start = trials(), [], troubled.Node._start
    monkeypatch.setattr(troubled.Node, "_start", lambda node: (nodes.append(node), start(node)))
    noticed = set()
    stages = ((seed, flying.stage(seed)) for seed in range(2000))
    for seed, stage in stages:
        if [each.kind for each in stage.mishaps] == [kind]:
            nodes.clear()
            assert flying.fly_stage(seed, stage).outcome.broken_at == math.inf
            noticed |= {fault for node in nodes for _, fault in node.supervisor.faults.counts}
            if SIGNS[kind] in noticed:
                break
    assert SIGNS[kind] in noticed
