"""Keeping compiled code on disk."""

import inspect
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba

from hj_safety.compiler.pipelines import Unhurried
from hj_safety.errors import InputError
from hj_safety.files import replacing
from hj_safety.locations import scratch_directory

_unshared: set[Callable[..., Any]] = set()  # Those whose machine code ends with this process.


def cached_njit(function: Callable[..., Any], **options: Any) -> Any:
    """Compile a function, and keep its machine code until a module beside it, or here, changes."""
    config: Any = numba.config
    chosen, options = config.CACHE_DIR, {"pipeline_class": Unhurried} | options
    try:
        try:
            compiled: Any = numba.njit(function, cache=True, **options)
        except RuntimeError:  # Neither the package's folder nor the user's cache can be written.
            _unshared.add(function)
            config.CACHE_DIR = str(scratch_directory())
            compiled = numba.njit(function, cache=True, **options)
    except (RuntimeError, OSError):
        return numba.njit(function, **options)
    finally:
        config.CACHE_DIR = chosen
    folder, pattern = Path(inspect.getfile(function)).parent, _pattern(function)
    with suppress(OSError, AttributeError, InputError):
        cache = Path(compiled.stats.cache_path)
        # numba notices a change to the function's own file, but not to the kernels that it calls.
        sources = (*folder.glob("*.py"), *Path(__file__).parent.glob("*.py"))
        newest = max((source.stat().st_mtime for source in sources), default=0.0)
        for index in cache.glob(f"{pattern}i"):
            if index.stat().st_mtime < newest:
                index.unlink()
        if not chosen:
            _adopt(folder / "__pycache__", cache, pattern, newest)
    return compiled


def can_be_left_to_another(compiled: Any) -> bool:
    """Return whether a function has yet to be compiled, and another process could do that."""
    if not hasattr(compiled, "stats") or compiled.signatures or compiled.py_func in _unshared:
        return False
    cache = compiled.stats.cache_path
    return cache is not None and not any(Path(cache).glob(f"{_pattern(compiled.py_func)}i"))


def _pattern(function: Callable[..., Any]) -> str:
    """Return what numba calls a function's files, up to "i" for the index or "c" for code."""
    return f"*.{function.__name__}-*.nb"


def _adopt(installed: Path, cache: Path, pattern: str, newest: float) -> None:
    """Copy what was compiled at install time: numba reads no folder that it cannot write to."""
    for index in installed.glob(f"{pattern}i"):
        if index.stat().st_mtime >= newest and not (cache / index.name).exists():
            for file in (*installed.glob(f"{index.stem}.*.nbc"), index):
                # Several nodes may start at once, and none may find half a file.
                with replacing(cache / file.name) as copy:
                    shutil.copyfile(file, copy)
