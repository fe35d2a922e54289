"""The page's figures as HTML: each under whose it is, and a button that leads to its moment."""

from collections.abc import Iterable, Sequence
from html import escape

from hj_safety.replay.story import (
    Group,
    all_pairs,
    breached,
    filter_title,
    groups,
    held_back,
    surroundings,
    surroundings_title,
)
from hj_safety.replay.summary import Summary
from hj_safety.replay.wording import PAIR_TITLES, pair_name, pair_row

MAX_ENTRIES = 8  # of one pair into its box, that get a button


def cards(summary: Summary) -> str:
    """Return a card for each flight's closest approach and collisions, and one for the filter."""
    first, value = summary["first_avoid_time"], summary["min_value"]
    avoidance = _figure(first, ".2f", " s")
    if first is not None:
        avoidance = f'<button id="first_avoid_time" data-time="{first}">{avoidance}</button>'
    held = held_back(summary)
    share = " <small>of decisions</small>"
    decisions = _card(
        filter_title(summary),
        "",
        _entry("First avoidance", avoidance)
        + _entry("Avoiding", _figure(summary["avoid_fraction"], ".1%", "") + share)
        + _entry("Held back", _figure(held, ".1%", "") + share) * bool(held)
        + _entry("Least value", _figure(value, ".3f", " m")),
    )
    flights = [_flight(summary, group) for group in groups(summary) if group.pairs]
    flights += [_scenery(summary, flown) for flown in (False, True) if surroundings(summary, flown)]
    return "".join(flights) + decisions


def pairs_panel(summary: Summary) -> str:
    """Return the panel of all pairs. Each has a bar, and a button that shows its closest moment."""
    pairs, rows = all_pairs(summary), []
    furthest = max(pair["min_distance"] or 0.0 for pair in pairs) or 1.0
    for pair in pairs:
        cells = list(map(escape, pair_row(pair)))
        if pair["min_distance"] is not None:
            cells[0] = _button(summary, pair, pair["min_distance_time"], cells[0])
            cells[2] += f'<i style="width:{75 * pair["min_distance"] / furthest:.1f}%"></i>'
        ours = summary["own"] in pair["vehicles"]
        rows.append((_tone(Group("", [pair])) or ("own" if ours else "other"), cells))
    return (
        '<section class="panel" id="pairs"><h2>All pairs, the closest first '
        '<span class="legend">choose one to follow it</span></h2>'
        f'<div class="scroll">{table(PAIR_TITLES, rows)}</div></section>'
    )


def table(titles: Sequence[str], rows: Iterable[tuple[str, Iterable[str]]]) -> str:
    """Return a table of rows, each a class and cells of HTML. A phone shows each cell's title."""
    head, body = "".join(f"<th>{title}</th>" for title in titles), ""
    for tone, cells in rows:
        titled = zip(titles, cells, strict=True)
        row = "".join(f'<td data-title="{title}">{cell}</td>' for title, cell in titled)
        body += f'<tr class="{tone}">{row}</tr>'
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def _flight(summary: Summary, group: Group) -> str:
    def whom(pair: Summary, word: str) -> str:
        one, two = pair["vehicles"]
        return escape(f"{word} {two}" if one == summary["own"] else pair_name(pair))

    def entries(pair: Summary) -> str:
        times = pair["collision_times"]
        shown = (_button(summary, pair, t, _figure(t, ".2f", " s")) for t in times[:MAX_ENTRIES])
        more = f", and {len(times) - MAX_ENTRIES} more times" * (len(times) > MAX_ENTRIES)
        return f"<li>{', '.join(shown)} <small>{whom(pair, 'with')}{more}</small></li>"

    pair, closest = group.pairs[0], "<b>unknown</b>"
    if (time := pair["min_distance_time"]) is not None:
        closest = _button(summary, pair, time, _figure(pair["min_distance"], ".3f", " m"))
        closest += f" <small>{whom(pair, 'to')} at {time:.2f}\u00a0s</small>"
    collisions = f"<b>{'unknown' if group.doubted else 'none'}</b>"
    if group.collided:
        collisions = f"<ul>{''.join(map(entries, group.collided))}</ul>"
        collisions += "<small>More are not ruled out</small>" * group.doubted
    return _card(
        group.title,
        _tone(group),
        _entry("Closest" + " seen" * group.doubted, closest, "closest")
        + _entry("Collision" + " from" * bool(group.collided), collisions, "collisions"),
    )


def _scenery(summary: Summary, simulated: bool) -> str:
    def button(time: float, figure: str, words: str) -> str:
        return f'<button data-time="{time}">{figure}</button> <small>{escape(words)}</small>'

    one, found = surroundings(summary, simulated)[0], breached(summary, simulated)
    closest, breaches = "<b>unknown</b>", "<b>none seen</b>"
    if (time := one["min_distance_time"]) is not None:
        figure = _figure(one["min_distance"], ".3f", " m")
        closest = button(time, figure, f"to {one['name']} at {time:.2f}\u00a0s")
    if found:
        times = [(each["breach_time"], each["name"]) for each in found[:MAX_ENTRIES]]
        shown = (button(time, _figure(time, ".2f", " s"), name) for time, name in times)
        breaches = f"<ul>{''.join(f'<li>{each}</li>' for each in shown)}</ul>"
    entries = _entry("Closest", closest, "closest") + _entry("Breach", breaches, "collisions")
    return _card(surroundings_title(simulated), "danger" * bool(found), entries)


def _tone(group: Group) -> str:
    return "danger" if group.collided else "avoid" if group.doubted else ""


def _card(title: str, tone: str, entries: str) -> str:
    return f'<section class="card {tone}"><h3>{escape(title)}</h3><dl>{entries}</dl></section>'


def _entry(title: str, content: str, kind: str = "") -> str:
    return f'<div class="{kind}"><dt>{title}</dt><dd>{content}</dd></div>'


def _figure(number: float | None, form: str, unit: str) -> str:
    return f"<b>{'none' if number is None else format(number, form) + unit}</b>"


def _button(summary: Summary, pair: Summary, time: float, content: str) -> str:
    names = [summary["own"], *summary["others"]]
    one, two = map(names.index, pair["vehicles"])
    return f'<button data-vehicles="{one},{two}" data-time="{time}">{content}</button>'
