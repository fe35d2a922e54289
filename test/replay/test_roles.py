"""Peers, and what an open loop may certify although its commands were not flown."""

import numpy as np
import pytest
import recorded as rec
from recorded import TIMES

from hj_safety import SafetyFilter
from hj_safety.replay.unflown import UnflownFilter

OWN, OTHER = rec.crossing().values()
STILL = np.zeros(3)


@pytest.fixture
def formation(tmp_path):
    """Three vehicles that hover in a row, closer than an intruder may be."""
    flight = {
        n: np.tile([x, 0, 1, 0, 0, 0], (300, 1)) for n, x in (("a", 0), ("b", 1.2), ("c", -1.2))
    }
    return [rec.write_joint_csv(tmp_path / "row.csv", flight), "--id-column", "who", "--own", "a"]


def test_a_formation_is_certified_only_among_peers(run, figures, formation):
    assert "with 100% of its decisions uncertified" in run(*formation)[1]
    assert "safe" not in figures(*formation)["decisions"]["statuses"]
    for words in (["--peer", "all"], ["--peer", "b", "--peer", "C", "--closed-loop"]):
        found = figures(*formation, *words)
        assert (found["peers"], found["decisions"]["statuses"].keys()) == (["b", "c"], {"safe"})
        assert found["decisions"]["mean_absolute_command"] == [0, 0, 0]


def test_without_detours_the_vehicle_stops_on_its_track_for_a_peer(figures, tmp_path):
    own = np.array([0, 0, 1, 2, 0, 0]) + np.outer(TIMES, [2, 0, 0, 0, 0, 0])
    flight = {"a": own, "b": np.tile([4, 0, 1, 0, 0, 0], (len(TIMES), 1))}
    file = rec.write_joint_csv(tmp_path / "pair.csv", flight)
    words = [file, "--id-column", "who", "--own", "a", "--peer", "b", "--closed-loop"]
    assert any(figures(*words)["decisions"]["mean_absolute_command"][1:])
    braking, *aside = figures(*words, "--no-detours")["decisions"]["mean_absolute_command"]
    assert braking > 0 and aside == [0, 0]


def test_those_that_are_not_named_stay_intruders(figures, refusal, formation):
    found = figures(*formation, "--peer", "b")
    assert found["peers"] == ["b"]
    assert "safe" not in found["decisions"]["statuses"]
    assert "--peer is 'd'; it must be all, or one of b, c" in refusal(*formation, "--peer", "d")


@pytest.mark.parametrize("peers", [False, True])
@pytest.mark.parametrize("smooth", [False, True])
def test_an_open_loop_certifies_only_what_a_filter_without_a_past_does(peers, smooth, tables):
    trusting, judge = SafetyFilter(tables, smooth=smooth), SafetyFilter(tables, smooth=smooth)
    unflown, withheld = UnflownFilter(trusting), 0
    for time, own, other in zip(TIMES, OWN, OTHER, strict=True):
        decision = unflown.decide(own, [other], STILL, time=time, peers=peers)
        trusted = trusting.decide(own, [other], STILL, time=time, peers=peers)
        judge.reset()
        judged = judge.decide(own, [other], decision.acceleration, peers=peers)
        if decision.status in ("uncertified", "unflown"):
            assert decision.value <= 0 == decision.safe_for
            withheld += trusted.status != "uncertified"
        else:
            assert judged.status != "uncertified"
            assert decision.value <= judged.value + 1e-9 or smooth
        assert decision.demoted == ()
    assert withheld > 0


def test_only_a_closed_loop_keeps_its_certificate_through_an_avoidance(figures, encounter):
    flown, unflown = (figures(*encounter, *more) for more in (["--closed-loop"], []))
    assert flown["decisions"]["statuses"].keys() == {"safe", "avoiding"}
    statuses = [name.split()[0] for _, name in unflown["decisions"]["changes"]]
    assert statuses[:3] == ["safe", "unflown", "uncertified"]
    assert "commands were not flown" in " ".join(unflown["assumptions"])


@pytest.mark.parametrize("closed", [False, True])
def test_the_filter_is_told_the_time_only_where_it_is_obeyed(
    closed, figures, encounter, monkeypatch
):
    timed, decide = set(), SafetyFilter.decide

    def watching(*arguments, time=None, **options):
        timed.add(time is not None)
        return decide(*arguments, time=time, **options)

    monkeypatch.setattr(SafetyFilter, "decide", watching)
    figures(*encounter, *["--closed-loop"] * closed)
    assert timed == {closed}
