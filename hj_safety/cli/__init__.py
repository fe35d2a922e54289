"""The `hj-safety` command.

Each subcommand is a module here with `add_arguments(parser)` and `run(arguments) -> exit code`.
Only the chosen one is imported, so that `--help` is quick and only the node needs ROS.
"""

import argparse
import importlib
import os
import signal
import sys
from collections.abc import Sequence

from hj_safety import __version__
from hj_safety.errors import InputError

COMMANDS = {
    "demo": "fly two encounters and a swap of eight, with and without the filter",
    "gazebo": "fly a world in Gazebo, with and without the filter",
    "precompute": "solve a problem file into value tables",
    "inspect": "say in plain words what a table or problem file promises",
    "plot": "draw tables or a saved solution",
    "verify": "run seeded closed-loop trials against a table file",
    "identify": "estimate limits from a recorded step response and write a problem file",
    "replay": "run a recording through the filter",
    "rehearse": "say whether a fleet's trajectory files fly untouched, before flying them",
    "prepare": "compile the filter and solve problem files, so that the node starts at once",
    "check": "listen to the live topics, and say what to mend before the first flight",
    "watch": "show a live table of every running filter: its status, and why",
    "node": "run the ROS 2 node",
    "swarm": "run the ROS 2 node that filters a whole Crazyswarm2 fleet",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a subcommand. Exit codes: 0 success, 1 a check failed, 2 bad input, 130 interrupted."""
    words = list(sys.argv[1:] if argv is None else argv)
    if argv is None:  # We own the process: let SIGTERM remove partial files and end children too.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return _dispatch(words)
    except InputError as error:
        print(f"hj-safety: {error}", file=sys.stderr)
        return 2
    except ModuleNotFoundError as error:  # colcon installs no Python dependencies.
        package = str(error.name).partition(".")[0]
        print(f"hj-safety: this needs the Python package {package}; install it", file=sys.stderr)
        return 2
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        print(f"hj-safety: {' '.join(str(error).split())}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("hj-safety: interrupted", file=sys.stderr)
        return 130


def _dispatch(words: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="hj-safety", description="Hamilton-Jacobi collision avoidance for quadrotors."
    )
    parser.add_argument("--version", action="version", version=f"hj-safety {__version__}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        subparser = subparsers.add_parser(name, help=summary, description=summary)
        if words[:1] == [name]:
            module = importlib.import_module(f"{__name__}.{name}")
            module.add_arguments(subparser)
            subparser.set_defaults(run=module.run)
    arguments = parser.parse_args(words)
    return int(arguments.run(arguments))
