"""A replay's summary in words, for the terminal and the report."""

from collections.abc import Sequence

from hj_safety.replay.story import (
    Group,
    again,
    all_pairs,
    filter_title,
    groups,
    surroundings,
    surroundings_title,
    verdict,
)
from hj_safety.replay.summary import Summary

LIMIT_TITLES = ("vehicle", "limit", "assumed x, y, z", "recorded x, y, z", "samples over")
PAIR_TITLES = ("pair", "flight", "closest, m", "at, s", "collision box")
VALUE_MEANS = "the gap to the collision box that is still sure after the nominal command"
UNCERTIFIED_MEANS = "no manoeuvre is sure to keep clear, so the filter flies the best there is"
UNFLOWN_MEANS = "the filter avoids, but has no certificate, since its commands were not flown"
_MAX_PAIRS_PRINTED = 10


def heading(summary: Summary) -> str:
    """Return who was replayed, and for how long."""
    others = ", ".join(summary["others"]) or "its surroundings"
    return f"Vehicle {summary['own']} against {others}, {summary['duration']:.1f} s"


def findings(summary: Summary) -> dict[str, list[tuple[str, str]]]:
    """Return the main figures, each with its title, under whose they are."""

    def moment(seconds: float | None) -> str:
        if seconds is None:
            return "never"
        clock = f" (t = {summary['start_time'] + seconds:.2f})"
        return f"at {seconds:.2f} s{clock * (abs(summary['start_time']) >= 0.005)}"

    def figures(group: Group) -> list[tuple[str, str]]:
        pair, closest = group.pairs[0], "unknown"
        if pair["min_distance"] is not None:
            when = moment(pair["min_distance_time"])
            closest = f"{pair['min_distance']:.3f} m between {pair_name(pair)} {when}"
        entries = [
            f"by {pair_name(one)} {moment(one['collision_time'])}{again(one)}"
            for one in group.collided
        ] or ["unknown" if group.doubted else "never"]
        return [
            ("Closest approach" + " seen" * group.doubted, closest),
            *(("Collision box entered", entry) for entry in entries),
        ]

    def clearance(one: Summary) -> tuple[str, str]:
        if (distance := one["min_distance"]) is None:
            return one["name"], "nothing seen"
        words = f"{abs(distance):.3f} m {'past it' if distance < 0 else 'away'} "
        breach = one["breach_time"]
        words += moment(one["min_distance_time"])
        return one["name"], words + f"; first breached {moment(breach)}" * (breach is not None)

    decisions, value = summary["decisions"], summary["min_value"]
    statuses = ", ".join(f"{name} {count}" for name, count in decisions["statuses"].items())
    lines = [
        ("First avoidance", moment(summary["first_avoid_time"])),
        ("Avoiding", f"{summary['avoid_fraction']:.1%} of {decisions['count']} decisions"),
        ("Braking for a fault", f"{summary['fallback_fraction']:.1%}"),
        ("Least value", "none" if value is None else f"{value:.3f} m: {VALUE_MEANS}"),
        ("Statuses", statuses),
    ]
    for status, meaning in (("uncertified", UNCERTIFIED_MEANS), ("unflown", UNFLOWN_MEANS)):
        if status in decisions["statuses"]:
            lines.append((f"  {status}", meaning))
    if loop := summary["closed_loop"]:
        lines.insert(0, ("Largest detour", f"{loop['max_deviation']:.2f} m"))
    for source, counts in summary["faults"].items():
        faults = ", ".join(f"{_fault(name)} {count}" for name, count in counts.items())
        lines.append(("Faults", f"{source}: {faults}"))
    sections = {group.title: figures(group) for group in groups(summary) if group.pairs}
    for simulated in (False, True):
        if found := surroundings(summary, simulated):
            sections[surroundings_title(simulated)] = list(map(clearance, found))
    return sections | {filter_title(summary): lines}


def limit_rows(summary: Summary) -> list[tuple[str, ...]]:
    """Return the cells under LIMIT_TITLES."""
    rows: list[tuple[str, ...]] = []
    for name, limits in summary["limits"].items():
        for kind, unit in (("speed", "m/s"), ("acceleration", "m/s^2")):
            usage = limits[kind]
            broken = f"{usage['violations']} ({usage['violation_fraction']:.1%})"
            assumed, shown = _triple(usage["assumed"], "g"), _triple(usage["shown"], ".2f")
            rows.append(
                (name, f"{kind}, {unit}", assumed, shown, broken if usage["violations"] else "none")
            )
    return rows


def pair_name(pair: Summary) -> str:
    """Return who the two are."""
    return " and ".join(pair["vehicles"])


def pair_row(pair: Summary) -> tuple[str, ...]:
    """Return the cells under PAIR_TITLES."""
    whose = (pair_name(pair), "simulated" if pair["simulated"] else "recorded")
    if pair["min_distance"] is None:
        return (*whose, "unknown", "", "never seen together")
    box = "not entered" if pair["clear"] else "unknown"
    if pair["collided"]:
        box = f"entered at {pair['collision_time']:.2f} s{again(pair)}"
    return (*whose, f"{pair['min_distance']:.3f}", f"{pair['min_distance_time']:.2f}", box)


def terminal_text(summary: Summary) -> str:
    """Return the whole summary as plain text."""
    lines = [heading(summary)]
    if summary["partial"]:
        lines += ["PARTIAL RESULT: the recording is damaged."]
        lines += [f"  - {line}" for line in summary["damage"]]
    lines.append(verdict(summary))
    if summary["unknowns"]:
        lines += ["", "Unknown:", *(f"  - {line}" for line in summary["unknowns"])]
    for title, rows in findings(summary).items():
        lines += ["", f"{title}:", *(f"  {line}" for line in _aligned(rows))]
    if len(summary["others"]) > 1:
        pairs = list(map(pair_row, all_pairs(summary)))
        lines += ["", *_aligned([PAIR_TITLES, *pairs[:_MAX_PAIRS_PRINTED]])]
        if (more := len(pairs) - _MAX_PAIRS_PRINTED) > 0:
            lines.append(f"and {more} pairs further apart")
    lines += ["", *_aligned([LIMIT_TITLES, *limit_rows(summary)])]
    if summary["assumptions"]:
        lines += ["", "Assumed:", *(f"  - {line}" for line in summary["assumptions"])]
    return "\n".join(map(printable, lines))


def printable(line: str) -> str:
    """Names come from the recording, and must not be able to steer the terminal."""
    return "".join(c if c.isprintable() else "?" for c in line)


def _fault(name: str) -> str:
    """Every replayed vehicle is heard at some time, so "never" would mislead."""
    return "no state yet" if name == "never_heard" else name.replace("_", " ")


def _triple(values: Sequence[float | None], form: str) -> str:
    return ", ".join("any" if value is None else format(value, form) for value in values)


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
