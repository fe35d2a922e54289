"""Filling the page's template. Users' text is escaped here, and set only as text by the script."""

import base64
import hashlib
import json
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from string import Template

from hj_safety.replay.outcome import Outcome
from hj_safety.replay.report.timeline import timeline
from hj_safety.replay.summary import Summary
from hj_safety.replay.wording import LIMIT_TITLES, findings, heading, limit_rows, verdict


def render_report(outcome: Outcome, summary: Summary) -> str:
    """Return the page. It loads nothing, and its size does not grow with the flight's length."""
    script = "\n".join(map(_asset, ("drawing.js", "charts.js", "maps.js", "player.js")))
    data = json.dumps(timeline(outcome, summary), separators=(",", ":"), allow_nan=False)
    box = " \u00d7 ".join(f"{half:g}" for half in outcome.problem.collision_half_size)
    about = (
        f"{heading(summary)} \u00b7 box half-sizes {box} m \u00b7 "
        f"reaction time {outcome.problem.reaction_time:g} s"
    )
    damage = f"<strong>Partial result: the recording is damaged.</strong>{_list(summary['damage'])}"
    return Template(_asset("page.html")).substitute(
        title=escape(", ".join(path.name for path in outcome.flight.paths)),
        tone="bad" if summary["collided"] else "unsure" if summary["partial"] else "good",
        verdict=escape(verdict(summary)),
        about=escape(about),
        damage=f'<div class="damage" role="alert">{damage}</div>' if summary["partial"] else "",
        cards="".join(
            f"<div><dt>{name}</dt><dd>{text}</dd></div>" for name, text in _cards(summary)
        ),
        findings=_rows(findings(summary), "td"),
        limits=_rows([LIMIT_TITLES], "th") + _rows(limit_rows(summary), "td"),
        assumptions=_list(summary["assumptions"] or ["nothing"]),
        style=_asset("page.css"),
        data=data.replace("<", "\\u003c"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _asset(name: str) -> str:
    return files("hj_safety.replay.report").joinpath(name).read_text(encoding="utf-8")


def _cards(summary: Summary) -> list[tuple[str, str]]:
    def figure(key: str, form: str, unit: str) -> str:
        return "none" if summary[key] is None else f"{summary[key]:{form}} <small>{unit}</small>"

    return [
        ("Closest approach", figure("min_distance", ".3f", "m")),
        ("Collision", figure("collision_time", ".2f", "s")),
        ("First avoidance", figure("first_avoid_time", ".2f", "s")),
        ("Avoiding", figure("avoid_fraction", ".1%", "of decisions")),
        ("Least value", figure("min_value", ".3f", "m")),
    ]


def _rows(rows: Iterable[Sequence[str]], tag: str) -> str:
    cells = ("".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) for row in rows)
    return "".join(f"<tr>{row}</tr>" for row in cells)


def _list(items: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(item)}</li>' for item in items)}</ul>"
