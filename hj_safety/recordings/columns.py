"""Which column of a table holds what, and in which unit."""

import re
from collections.abc import Sequence
from functools import lru_cache

from hj_safety.errors import InputError

TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
LENGTH_UNITS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048, "in": 0.0254}
_SPELLINGS = {
    "s": "sec secs second seconds",
    "ms": "msec millis millisecond milliseconds",
    "us": "usec \u03bcs micros microsecond microseconds",
    "ns": "nsec nanos nanosecond nanoseconds",
    "m": "metre metres meter meters",
    "cm": "centimetres centimeters",
    "mm": "millimetres millimeters",
    "ft": "feet",
}
UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
UNITS |= {unit: unit for unit in (*TIME_UNITS, *LENGTH_UNITS)}

AXES = ("x", "y", "z")
VELOCITIES = ("vx", "vy", "vz")
ROLES = ("t", *AXES, *VELOCITIES, "lat", "lon")
# Names without case and punctuation. `prsr` and `vrsr` are EuRoC's p_RS_R_x and v_RS_R_x.
_PATTERNS = {
    "t": "t|time|(rosbag)?timestamp|stamp|ts",
    "date": "datetime|utc|(date)?timeutc|utctime|gpstime",
    "lat": "(gps|field|osd)?lat(itude)?(deg)?",
    "lon": "(gps|field|osd)?(lon|lng|long|longitude)(deg)?",
    "id": "(vehicle|drone|agent|robot|uav)(id|name)?|id|name",
    **{a: f"(p|t|pos|position|prsr|.*poseposition|.*translation)?{a}|{a}pos(ition)?" for a in AXES},
    **{f"v{a}": f"(v|vel|velocity|vrsr){a}|{a}vel(ocity)?" for a in AXES},
}
_BRACKETED = re.compile(r"(.*?)\s*[\[(]([^\])]*)[\])]")


@lru_cache(maxsize=1024)
def split_unit(title: str) -> tuple[str, str | None]:
    """Return a title's bare name and the unit that it states: `Pos X [mm]` is (`posx`, `mm`)."""
    name, unit = " ".join(title.casefold().split()), None
    if found := _BRACKETED.fullmatch(name):
        name, unit = found[1], found[2].strip()
    elif found := re.fullmatch(r"(.+?)[_ ]([cm]?m|ft)(ps|[_/]s)", name):
        name, unit = found[1], f"{found[2]}/s"
    elif (found := re.fullmatch(r"(.+)[_ ](\w+)", name)) and found[2] in UNITS:
        name, unit = found[1], found[2]
    return re.sub(r"[\W_]+", "", name), unit


def without_unit(title: str) -> str:
    """Return a title as it is written, but for a unit in brackets."""
    found = _BRACKETED.fullmatch(title)
    return found[1] if found else title


def columns_named(role: str, titles: Sequence[str]) -> list[int]:
    """Return the columns whose title is a usual one for this role."""
    pattern = _PATTERNS[role]
    return [i for i, title in enumerate(titles) if re.fullmatch(pattern, split_unit(title)[0])]


def columns_titled(wanted: str, titles: Sequence[str]) -> list[int]:
    """Return the columns that a user means by this title: exactly, or but for case and unit."""
    exact = [i for i, title in enumerate(titles) if title == wanted.strip()]
    name = split_unit(wanted)[0]
    return exact or [i for i, title in enumerate(titles) if name and split_unit(title)[0] == name]


def parse_mapping(text: str | None) -> dict[str, str]:
    """Return the roles and titles of `t=stamp,x=east,...`."""
    mapping = {}
    for item in text.split(",") if text else ():
        role, _, title = (part.strip() for part in item.partition("="))
        if role not in ROLES or not title:
            raise InputError(
                f"--columns has {item!r}; each item must be ROLE=TITLE, "
                f"with ROLE one of {', '.join(ROLES)}"
            )
        mapping[role] = title
    return mapping


def stated_unit(role: str, title: str, where: str, strict: bool = True) -> str | None:
    """Return the unit that a title states, if any. For a velocity, it is that of its length."""
    unit = split_unit(title)[1]
    if not unit or unit == "utc":
        return None
    if role in VELOCITIES:
        unit = re.sub(r"\s*(/\s*s(ec)?|[ *.]?s\^?[- ]1|ps)$", "", unit)
    known = TIME_UNITS if role == "t" else LENGTH_UNITS
    if UNITS.get(unit) in known:
        return UNITS[unit]
    if not strict:
        return None
    raise InputError(
        f"{where}: column {title!r} has a unit that is not known; "
        f"it must be one of {', '.join(known)}{' per second' * (role in VELOCITIES)}, "
        f"or be given with {'--time-unit' if role == 't' else '--length-unit'}"
    )
