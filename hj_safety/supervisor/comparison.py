"""How the contracts that have been heard compare with the own one, in a pilot's words."""

from hj_safety.supervisor.agreements import Agreements
from hj_safety.supervisor.contract import Contract
from hj_safety.supervisor.core import Supervisor
from hj_safety.supervisor.faults import Fault
from hj_safety.supervisor.preflight import Finding
from hj_safety.supervisor.settings import Source

_MENDS = {
    Fault.OTHER_SIZE: "give both nodes the same other_half_sizes for this pair",
    Fault.UNDECLARED: "set its entry of other_roles to peer, in both nodes",
    Fault.UNLISTED: "add it to other_topics; if it is there by another name, set its own_aliases",
}
_DECLARE = "declare this vehicle a peer there; if that hears it by another name, set own_aliases"
_SAME_AXES = "give collision_half_size three numbers in both problems, or two in both"
_LAPSES = {
    "disabled": "enable its filter",
    "inactive": "start or activate its filter",
    "no_state": "give its filter that vehicle's state",
    Fault.SLOW_STATE.value: "send its filter that vehicle's state faster",
}


def introduce(theirs: Contract, peer: Source, ours: Contract) -> str:
    """Return how a peer differs from the own vehicle, and the collision box between them."""
    problem = "the same problem" if theirs.problem == ours.problem else "another problem"
    errors = "the same errors"
    if _errors(theirs) != _errors(ours):
        errors = f"errors of {_errors(theirs)}, where ours are {_errors(ours)}"
    return (
        f"is a peer, filtered by {theirs.node}, with {problem} and {errors}; "
        f"the pair's half-size is [{', '.join(f'{each:g}' for each in peer.half_size)}] m"
    )


def compare(supervisor: Supervisor, agreements: Agreements) -> tuple[list[Finding], list[str]]:
    """Return what to mend in the fleet's contracts, and notes on the peers that have none."""
    faults, findings = supervisor.faults, []
    for name, fault in sorted(agreements.disputes):
        theirs = agreements.heard.get(name)
        words, mend = faults.first_words.get((name, fault), ""), _MENDS.get(fault, _DECLARE)
        if theirs and fault is Fault.NOT_HOLDING:
            if theirs.lapse == "standby":
                continue  # As every autopilot is before a flight.
            words = f"is declared a peer, but {theirs.node} is not holding back ({theirs.lapse})"
            mend = _LAPSES.get(theirs.lapse, "have it fly its filter, or declare it an intruder")
        elif theirs and theirs.problem.axes != supervisor.guard.problem.axes:
            mend = _SAME_AXES
        findings.append(Finding(faults.full_names.get(name, name), fault.value, words, mend))
    notes = [
        f"{faults.full_names.get(name, name)} is declared a peer, but no contract came, so nothing "
        "shows that it holds back; start its filter, or name that topic in its own_aliases"
        for name in (each.source.name for each in supervisor.others if each.source.peer)
        if name not in agreements.heard
    ]
    return findings, notes


def _errors(contract: Contract) -> str:
    return f"{max(contract.position_error):.3g} m and {max(contract.velocity_error):.3g} m/s"
