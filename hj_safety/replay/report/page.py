"""Filling the page's template. Users' text is escaped here, and set only as text by the script."""

import base64
import hashlib
import json
from collections.abc import Iterable
from html import escape
from importlib.resources import files
from string import Template

from hj_safety.replay.outcome import Outcome
from hj_safety.replay.report.cards import cards, pairs_panel, table
from hj_safety.replay.report.timeline import timeline
from hj_safety.replay.story import breached, filter_title, verdict
from hj_safety.replay.summary import Summary
from hj_safety.replay.wording import (
    LIMIT_TITLES,
    UNCERTIFIED_MEANS,
    UNFLOWN_MEANS,
    VALUE_MEANS,
    findings,
    heading,
    limit_rows,
)

_SCRIPTS = ("drawing", "pairs", "charts", "commands", "labels", "scenery", "maps", "player")
_LONG_HEADLINE = 120  # characters; it is then set smaller, to leave room for the cards


def render_report(outcome: Outcome, summary: Summary) -> str:
    """Return the page. It loads nothing, and its size does not grow with the flight's length."""
    script = "\n".join(_asset(f"{name}.js") for name in _SCRIPTS)
    data = json.dumps(timeline(outcome, summary), separators=(",", ":"), allow_nan=False)
    about = (
        f"{heading(summary)} \u00b7 box half-sizes {_boxes(outcome)} \u00b7 "
        f"reaction time {outcome.problem.reaction_time:g} s"
    )
    damage = f"<strong>Partial result: the recording is damaged.</strong>{_list(summary['damage'])}"
    unknowns = f"<strong>What this recording leaves unknown</strong>{_list(summary['unknowns'])}"
    headline = verdict(summary)
    collided = any(pair["collided"] for pair in summary["pairs"])
    collided |= bool(breached(summary, bool(outcome.simulated)))
    return Template(_asset("page.html")).substitute(
        title=escape(", ".join(path.name for path in outcome.flight.paths)),
        tone="good" if summary["clear"] else "bad" if collided else "unsure",
        length="long" * (len(headline) > _LONG_HEADLINE),
        verdict=escape(headline),
        about=escape(about),
        damage=f'<div class="damage" role="alert">{damage}</div>' if summary["partial"] else "",
        unknowns=f'<div class="unknowns">{unknowns}</div>' if summary["unknowns"] else "",
        value_means=VALUE_MEANS,
        uncertified_means=UNCERTIFIED_MEANS,
        unflown="" if outcome.simulated else f"<b>Unflown</b> means that {UNFLOWN_MEANS}.",
        whose_filter=escape(filter_title(summary)),
        pairs=pairs_panel(summary) if len(summary["others"]) > 1 else "",
        cards=cards(summary),
        findings="".join(map(_section, findings(summary).items())),
        limits=table(LIMIT_TITLES, [("", map(escape, row)) for row in limit_rows(summary)]),
        assumptions=_list(summary["assumptions"] or ["nothing"]),
        style=_asset("page.css"),
        data=data.replace("<", "\\u003c"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _asset(name: str) -> str:
    return files("hj_safety.replay.report").joinpath(name).read_text(encoding="utf-8")


def _boxes(outcome: Outcome) -> str:
    """Return the own vehicle's collision boxes, and with whom if they differ."""
    names: dict[str, list[str]] = {}
    if not outcome.flight.others:
        return " \u00d7 ".join(f"{half:g}" for half in outcome.problem.collision_half_size) + " m"
    for pair, other in zip(outcome.own_pairs(False), outcome.flight.others, strict=True):
        size = " \u00d7 ".join(f"{half:g}" for half in pair.box)
        names.setdefault(size, []).append(other.name)
    return "; ".join(
        f"{size} m" + f" with {', '.join(whom)}" * (len(names) > 1) for size, whom in names.items()
    )


def _section(section: tuple[str, list[tuple[str, str]]]) -> str:
    title, rows = section
    lines = "".join(f"<dt>{escape(name)}</dt><dd>{escape(text)}</dd>" for name, text in rows)
    return f'<h3>{escape(title)}</h3><dl class="findings">{lines}</dl>'


def _list(items: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(item)}</li>' for item in items)}</ul>"
