"""A hash of all that goes into a function's machine code."""

import functools
import hashlib
import inspect
import json
import platform
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding
import numba
import numpy as np

# Those of numba's settings that change the code, as `numba.config` names them.
_SETTINGS = (
    "BOUNDSCHECK",
    "DEBUGINFO_DEFAULT",
    "DEBUG_NRT",
    "DISABLE_INTEL_SVML",
    "ENABLE_AVX",
    "EXTEND_VARIABLE_LIFETIMES",
    "LLVM_REFPRUNE_FLAGS",
    "LLVM_REFPRUNE_PASS",
    "LOOP_VECTORIZE",
    "OPT",
    "SLP_VECTORIZE",
)
# An older numba refuses its code once the function's file has another time. With that time in the
# key too, such a start is known to be a cold one.
_GOES_BY_TIME = tuple(numba.version_info.short) < (0, 68)
# Several times quicker than `ast`, and a line of a docstring that matches only adds to the hash.
_IMPORT = re.compile(r"^[ \t]*(?:from +([\w.]+) +)?import +(\([^)]*\)|(?:\\\n|.)*)", re.MULTILINE)


def fingerprint(function: Callable[..., Any], options: Mapping[str, Any]) -> str:
    """Return a hash of a function's sources, its options, the compiler and the processor."""
    parts = (
        function.__qualname__,
        function.__code__.co_firstlineno,
        sorted((path.name, _read(path)[0]) for path in sources(function)),
        {name: sorted(each) if isinstance(each, set) else each for name, each in options.items()},
        [repr(getattr(numba.config, name, None)) for name in _SETTINGS],
        (numba.__version__, llvmlite.__version__, np.__version__, sys.version),
        _processor(),
        Path(inspect.getfile(function)).stat().st_mtime if _GOES_BY_TIME else None,
    )
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=repr).encode()).hexdigest()[:32]


def sources(function: Callable[..., Any]) -> set[Path]:
    """Return a function's file, and all that it imports from its package or ours, transitively."""
    found, waiting = set(), [Path(inspect.getfile(function))]
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            waiting += _read(path)[1]
    return found


@functools.cache
def _read(path: Path) -> tuple[str, tuple[Path, ...]]:
    """Return a module's hash and the files that it imports. Like Python, read it only once."""
    content = path.read_bytes()
    stems = set(_imported(path, re.sub("#.*", "", content.decode(errors="replace"))))
    files = (file for stem in stems for file in (stem.with_suffix(".py"), stem / "__init__.py"))
    return hashlib.sha256(content).hexdigest(), tuple(filter(Path.is_file, files))


def _imported(path: Path, text: str) -> Iterator[Path]:
    """Yield the path, less its suffix, of whatever in the import statements may be a module."""
    top = path.parent
    while (top.parent / "__init__.py").is_file():
        top = top.parent
    packages = {top.name: top, "hj_safety": Path(__file__).parent}
    for origin, listed in _IMPORT.findall(text):
        names = re.findall(r"\w[\w.]*", listed)
        for module in [origin] if origin else names:
            first, *rest = module.split(".")
            dots = len(module) - len(module.lstrip("."))
            if package := path.parents[dots - 1] if dots else packages.get(first):
                yield (stem := package.joinpath(*rest))
                if origin and stem.is_dir():
                    yield from (stem / name for name in names)


def _processor() -> tuple[str, str, str | None]:
    """Return what the code is made for: this processor, unless NUMBA_CPU_NAME names another."""
    config: Any = numba.config
    features = config.CPU_FEATURES
    if features is None:
        with suppress(RuntimeError):  # LLVM cannot tell on every platform.
            features = llvmlite.binding.get_host_cpu_features().flatten()
    return platform.machine(), config.CPU_NAME or llvmlite.binding.get_host_cpu_name(), features
