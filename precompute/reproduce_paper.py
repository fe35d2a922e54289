#!/usr/bin/env python3
"""Make each figure of Chen and Tomlin (2015), and one that it lacks. See docs/evidence/paper.md."""

import argparse
import importlib
import json
import sys
from pathlib import Path
from typing import Any

from hj_safety.errors import InputError
from hj_safety.files import replacing

FIGURES = (
    "slices_4d",
    "convergence",
    "convergence_at_tip",
    "timing",
    "slices_6d",
    "simulation",
    "oblong",
)


def make_figure(name: str, folder: Path, quick: bool) -> Any:
    """Save one figure, and return what was measured for it."""
    from matplotlib.figure import Figure

    with replacing(folder / f"paper_{name}.png") as path:
        figure = Figure(layout="constrained")
        measured = importlib.import_module(f"paper.{name}").make(figure, quick)
        figure.savefig(path, dpi=85)
    return measured


def describe(measured: Any, indent: str = "  ") -> str:
    """Return measurements as indented text, one record a line."""
    if isinstance(measured, list):
        return "\n".join(describe(row, indent) for row in measured)
    if all(isinstance(entry, dict) for entry in measured.values()):
        return "\n".join(f"{indent}{k}\n{describe(v, indent * 2)}" for k, v in measured.items())

    def text(entry: Any) -> str:
        if isinstance(entry, list):
            return f"[{', '.join(map(text, entry))}]"
        return f"{entry:,}" if isinstance(entry, int) else f"{entry:.3g}"

    return indent + ", ".join(f"{key} {text(entry)}" for key, entry in measured.items())


def main() -> int:
    """Run the command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="coarse grids: under a minute")
    parser.add_argument("--json", action="store_true", help="print only the measurements, as JSON")
    parser.add_argument("--only", nargs="+", choices=FIGURES, default=FIGURES, help="these figures")
    parser.add_argument(
        "-o", "--output", type=Path, default=Path("out/paper"), help="folder (%(default)s)"
    )
    arguments = parser.parse_args()
    results = {}
    try:
        for name in arguments.only:
            if not arguments.json:
                print(arguments.output / f"paper_{name}.png", flush=True)
            results[name] = make_figure(name, arguments.output, arguments.quick)
            if not arguments.json:
                print(describe(results[name]), flush=True)
    except InputError as error:
        print(f"reproduce_paper: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    if arguments.json:
        print(json.dumps(results, indent=2))
    return 0


if __name__ == "__main__":
    sys.exit(main())
