"""Keeping compiled code on disk."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba import njit


def cached_njit(function: Callable[..., Any], **options: Any) -> Any:
    """Compile a function, and keep its machine code until a module in its folder changes."""
    try:
        compiled: Any = njit(function, cache=True, **options)
    except RuntimeError:  # There is no folder that we may write to.
        return njit(function, **options)
    # numba notices a change to the function's own file, but not to the kernels that it calls.
    sources = Path(inspect.getfile(function)).parent.glob("*.py")
    with suppress(OSError, AttributeError):
        newest = max((source.stat().st_mtime for source in sources), default=0.0)
        for index in Path(compiled.stats.cache_path).glob(f"*.{function.__name__}-*.nbi"):
            if index.stat().st_mtime < newest:
                index.unlink()
    return compiled
