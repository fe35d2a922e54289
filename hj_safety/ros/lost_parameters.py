"""The ways in which ROS loses what a parameter file says, without a word.

Walls and vehicles are all given as lists, so lists are held to more than other parameters are.
"""

import difflib
import itertools
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import yaml

from hj_safety.errors import InputError
from hj_safety.ros.parameter_files import PARAMETERS, Entry

BODY_NAMES = ("vehicles", "intruders")  # Motion capture's names may have spaces: Rigid Body 1.


def prevailing(entries: Sequence[Entry]) -> Entry:
    """Return the entry of one parameter that is meant: of the last source, the most specific."""
    meant = max(reversed(entries), key=lambda one: (one.source, len(re.findall(r"/\w", one.nodes))))
    for other in entries:
        twin = (other.source, other.nodes) == (meant.source, meant.nodes)
        if twin and as_list(other.value) != as_list(meant.value) and other is not meant:
            raise InputError(
                f"{meant.where}: {meant.name} is also on line {other.line}, and ROS keeps only "
                "one of them; give it once, with all of its entries in one list if it has several"
            )
    return meant


def check_written(meant: Entry, entries: Sequence[Entry], taken: Any, default: object) -> None:
    """Refuse a list whose items run together, or in whose place ROS has `taken` something else."""
    if not isinstance(default, tuple):
        if any(isinstance(item, yaml.MappingNode) for item in meant.items):
            raise InputError(
                f"{meant.where}: ROS has no lists of groups, so {meant.name} must be one text; "
                "put it in quotes, or write | after the colon and the list below it"
            )
        return
    for item in meant.items:
        quoted = getattr(item, "style", None) in ("'", '"')
        named = meant.name in BODY_NAMES and item.start_mark.line == item.end_mark.line
        parting = "[,;]" if quoted or named else r"[,;\s]"
        if isinstance(item.value, str) and re.search(parting, item.value):
            raise InputError(
                f"{meant.where}: in {meant.name}, {item.value!r} is not a topic name or other "
                "single item; write the list as [a, b], or quote a name that has a space"
            )
    if _has_decimal_commas(meant):
        raise InputError(
            f"{meant.where}: {meant.name} may hold decimal commas; "
            "write decimal points, and a space after each comma"
        )
    if as_list(taken) == as_list(meant.value):
        return
    for other in entries:
        if as_list(other.value) == as_list(taken):
            raise InputError(
                f"{meant.where}: {meant.name} is lost, since ROS prefers the one under "
                f"{other.nodes} ({other.where}); give it once, or last of all under {other.nodes}"
            )
    raise InputError(
        f"{meant.where}: ROS reads {meant.name} as {as_list(taken) or 'nothing'}; write one flat "
        "list, as [a, b], with no leading zeros and no empty {} above it"
    )


def spaced_names(entry: Entry) -> list[str]:
    """Return the unquoted items that have a space, which may be two with no comma between."""
    return [
        item.value for item in entry.items if not getattr(item, "style", "") and " " in item.value
    ]


def misplaced(entry: Entry, declared: Mapping[str, Any], given: Collection[str]) -> str | None:
    """Return the mend for an unused entry of the node's, unless it may be another node's.

    `declared` has the node's values, and `given` the names that anything sets.
    """
    parts = [part.strip() for part in entry.name.split(".")]
    if PARAMETERS in parts:
        return f"indent its {PARAMETERS} and the node's name as the first ones are"
    lists = [name for name, value in declared.items() if isinstance(value, list)]
    group = [name for name in declared if name.startswith(f"{parts[0]}.")]
    closed = any(name in lists for name in group)  # The fence, of which every key is declared.
    is_list = isinstance(entry.written, yaml.SequenceNode)
    for name in declared:
        *groups, last = name.split(".")
        if name in lists and entry.name.startswith(f"{name}.") and name not in given:
            return f"write {name} as one flat list"
        if name in lists and len(parts) == 1:
            ours = is_list and bool(groups and near(parts[0], [last]))
        elif name in lists and group:
            ours = parts[-1] == last
        else:
            whole = entry.name.endswith(f".{name}") and name not in given
            ours = whole and bool(group or (name in lists and is_list))
        if ours:
            return f"if it is {name}, indent it directly under {(groups or [PARAMETERS])[-1]}"
    return f"use one of {', '.join(group)}" if closed else None


def misaddressed(entry: Entry, node: str, ours: Sequence[Entry]) -> bool:
    """Tell whether an entry that ROS keeps from a node was meant for it. `ours` do reach it."""
    beside = [one for one in ours if one.source == entry.source]
    if any(one.nodes != "/**" for one in beside):
        return False
    namespace, _, name = node.rpartition("/")
    if entry.is_for(f"/{name}") or entry.nodes == namespace:
        same = [one for one in ours if one.name == entry.name]
        return not any(one.source > entry.source or one.value == entry.value for one in same)
    last = entry.nodes.rpartition("/")[2]
    if last in (name, "*", "**") or any(one.name == entry.name for one in ours):
        return False  # It is another vehicle's.
    return not beside or bool(near(last, [name]))


def near(name: str, known: Collection[str]) -> str | None:
    """Return the known name of which this one is a misspelling, if any."""
    return next(iter(difflib.get_close_matches(name.lower(), known, n=1, cutoff=0.85)), None)


def as_list(value: Any) -> list[Any]:
    """Return a list's items. One value stands for a list of one, and ROS has None for none."""
    if isinstance(value, (str, int, float)):
        return [value]
    return [] if value is None else list(value)


def _has_decimal_commas(entry: Entry) -> bool:
    """Tell `[1,5, 2,0]` from `[1,5,2,0]` and from `[0,0,0, 1,1,1]`."""
    if not all(type(value) is int for value in as_list(entry.value)):
        return False
    gaps = "".join(
        "," if after.start_mark.index == before.end_mark.index + 1 else " "
        for before, after in itertools.pairwise(entry.items)
    )
    return set(gaps) == {",", " "} and ",," not in gaps
