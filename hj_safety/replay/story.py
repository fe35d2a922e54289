"""Who collided with whom, in which flight. The headline, the cards and the terminal tell this."""

from collections.abc import Sequence
from dataclasses import dataclass

from hj_safety.replay.summary import Summary

_MAX_NAMED = 3  # pairs in one sentence


@dataclass(frozen=True)
class Group:
    """Some pairs of a summary, the closest first, and whose they are."""

    title: str
    pairs: list[Summary]

    @property
    def collided(self) -> list[Summary]:
        """The pairs that collided, the earliest first."""
        found = (pair for pair in self.pairs if pair["collided"])
        return sorted(found, key=lambda pair: pair["collision_time"])

    @property
    def doubted(self) -> bool:
        """Whether some pair may have collided unseen."""
        return not all(pair["clear"] or pair["collided"] for pair in self.pairs)


def all_pairs(summary: Summary) -> list[Summary]:
    """Return the pairs as recorded and as simulated, the closest first."""
    loop = summary["closed_loop"]
    pairs = summary["pairs"] + (loop["recorded"]["pairs"] if loop else [])
    return sorted(pairs, key=lambda pair: (pair["min_distance"] is None, pair["min_distance"]))


def groups(summary: Summary) -> tuple[Group, Group, Group]:
    """Return the own vehicle's pairs as recorded and as simulated, and those of the others."""
    own, pairs = summary["own"], all_pairs(summary)
    ours = [pair for pair in pairs if pair["vehicles"][0] == own]
    return (
        Group(f"Vehicle {own}, as recorded", [one for one in ours if not one["simulated"]]),
        Group(f"Vehicle {own}, simulated under the filter", [p for p in ours if p["simulated"]]),
        Group("Among the others, as recorded", [p for p in pairs if p["vehicles"][0] != own]),
    )


def filter_title(summary: Summary) -> str:
    """Return whose the decisions are, and on which flight they were taken."""
    flight = "simulated" if summary["closed_loop"] else "on the recorded path"
    return f"The filter of {summary['own']}, {flight}"


def verdict(summary: Summary) -> str:
    """Return the outcome in a few sentences, which name the collisions."""
    breaches = [_breaches(summary, simulated) for simulated in (False, True)]
    if summary["others"]:
        return " ".join([*filter(None, breaches), _among_vehicles(summary)])
    lines = [breaches[0] or f"As recorded, {summary['own']} was not seen to breach anything."]
    if summary["unknowns"]:
        lines.insert(0, f"Inconclusive: {summary['unknowns'][0].partition('; ')[0]}.")
    elif summary["closed_loop"]:
        lines.append(
            breaches[1] or "Simulated under the filter, it is not seen to breach anything."
        )
    else:
        lines.append(_interventions(summary))
    return " ".join(lines + _braking(summary))


def surroundings(summary: Summary, simulated: bool) -> list[Summary]:
    """Return one flight's clearances from zones and obstacles, the least first."""
    return [one for one in summary["surroundings"] if one["simulated"] == simulated]


def surroundings_title(simulated: bool) -> str:
    """Return whose those are."""
    return f"Zones and obstacles, {'simulated under the filter' if simulated else 'as recorded'}"


def breached(summary: Summary, simulated: bool) -> list[Summary]:
    """Return those that it breached, the earliest first."""
    found = (one for one in surroundings(summary, simulated) if one["breach_time"] is not None)
    return sorted(found, key=lambda one: one["breach_time"])


def breach_words(one: Summary) -> str:
    """Return what was breached."""
    name = one["name"]
    return str(name) if name.startswith("fence") else f"an obstacle in {name}"


def _breaches(summary: Summary, simulated: bool) -> str:
    found = breached(summary, simulated)
    parts = [f"{breach_words(one)} at {one['breach_time']:.2f} s" for one in found[:_MAX_NAMED]]
    start = f"As recorded, {summary['own']} breached"
    start = "Simulated under the filter, it breaches" if simulated else start
    return f"{start} {_listed(parts)}." if parts else ""


def _braking(summary: Summary) -> list[str]:
    braked = summary["fallback_fraction"]
    return [f"In {braked:.0%} of its decisions the filter brakes for a fault."] * (braked >= 0.05)


def _among_vehicles(summary: Summary) -> str:
    recorded, simulated, others = groups(summary)
    clear = "stayed clear" + " of the other vehicles" * bool(summary["surroundings"])
    fate = _fate(recorded, "collided", "was not seen to collide", clear)
    lines = [f"As recorded, {summary['own']} {fate}."]
    if summary["unknowns"] and not (summary["collided"] or others.collided):
        doubt = f"Inconclusive: {summary['unknowns'][0].partition('; ')[0]}."
        lines = [doubt, *lines * bool(recorded.collided)]
    elif simulated.pairs:
        fate = _fate(
            simulated, "collides", "is not seen to collide", clear.replace("stayed", "stays")
        )
        lines.append(f"Simulated under the filter, it {fate}.")
    elif recorded.collided:
        lines.append(_warning(summary, recorded))
    elif summary["clear"]:
        lines = ["No collision.", _interventions(summary)]
    else:  # It follows the others' collision.
        lines = [f"Vehicle {summary['own']} {fate}."]
    if crashes := [f"{' and '.join(p['vehicles'])} collided {_when(p)}" for p in others.collided]:
        place = len(lines) if recorded.collided or simulated.collided else 0
        lines.insert(place, f"{others.title}, {_listed(crashes)}.")
    return " ".join(lines + _braking(summary))


def _fate(group: Group, collided: str, doubted: str, clear: str) -> str:
    if crashes := [f"with {pair['vehicles'][1]} {_when(pair)}" for pair in group.collided]:
        return f"{collided} {_listed(crashes)}"
    return doubted if group.doubted else clear


def again(pair: Summary) -> str:
    """Return what to add to the time of a pair's first collision if it has more."""
    more = len(pair["collision_times"]) - 1
    return {0: "", 1: " and once more"}.get(more, f" and {more} more times")


def _when(pair: Summary) -> str:
    return f"at {pair['collision_time']:.2f} s{again(pair)}"


def _listed(parts: Sequence[str]) -> str:
    if len(parts) > _MAX_NAMED + 1:
        parts = [*parts[:_MAX_NAMED], f"{len(parts) - _MAX_NAMED} more pairs collided"]
    return ", and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def _warning(summary: Summary, recorded: Group) -> str:
    which = "the first" if sum(len(p["collision_times"]) for p in recorded.pairs) > 1 else "that"
    first = summary["first_avoid_time"]
    if first is None or first >= summary["collision_time"]:
        return f"The filter would not have intervened before {which}."
    if warning := summary["warning_time"]:
        return f"The filter would have been avoiding for the {warning:.2f} s before {which}."
    return f"The filter would have intervened earlier, but not as {which} happened."


def _interventions(summary: Summary) -> str:
    count, decisions = summary["interventions"], summary["decisions"]
    times = {0: "never have intervened", 1: "have intervened once"}
    words = times.get(count, f"have intervened {count} times")
    if held := held_back(summary):
        share = f"the command in {held:.0%} of its decisions, for a zone or an obstacle"
        words = f"{words}, and limited {share}" if count else f"have limited {share}"
    bare = decisions["statuses"].get("uncertified", 0) / decisions["count"]
    caveat = f", with {bare:.0%} of its decisions uncertified" * (bare >= 0.05)
    return f"The filter would {words}{caveat}."


def held_back(summary: Summary) -> float:
    """Return the share of decisions that the surroundings limit, if any were given."""
    decisions = summary["decisions"]
    limited = decisions["statuses"].get("fence", 0) * bool(summary["surroundings"])
    return float(limited / decisions["count"])
