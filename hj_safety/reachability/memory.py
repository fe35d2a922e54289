"""Refusing work that cannot fit in memory, before any of it is allocated."""

import os

from hj_safety.errors import InputError


def require_memory(what: str, size: int) -> None:
    """Raise InputError if `size` bytes are more than the machine has."""
    if not hasattr(os, "sysconf"):
        return
    installed = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    if size > installed:
        raise InputError(
            f"{what} needs {size // 10**9} GB of memory, and this machine has "
            f"{installed / 1e9:.0f} GB; ask for fewer nodes or times"
        )
