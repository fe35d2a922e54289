"""Keeping numba's machine code on disk: under a key of all that went into it, with a checksum.

numba's own cache notices no change outside a function's file, and loads whatever it finds. So it
only ever sees a private folder, which lasts for one compilation and holds what has been checked.
"""

import gc
import hashlib
import inspect
import pickle
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numba

from hj_safety.errors import InputError
from hj_safety.files import replacing
from hj_safety.fingerprint import fingerprint
from hj_safety.locations import cache_directory

Files = dict[str, bytes]  # What numba wrote for one signature, by name.

COMPILING = "compiling, as only a first start does; this can take a minute"
_KEYS_KEPT = 4  # For each function, so that going back to a branch or a setting costs nothing.
_PATIENCE = 240.0  # s. Another process that compiles for longer may have been stopped.

_config: Any = numba.config
_one_thread = threading.RLock()
_listeners: list[Callable[[str], object]] = []


def cached_njit(function: Callable[..., Any], **options: Any) -> Any:
    """Return `numba.njit(function, **options)`, with its machine code kept between runs."""
    dispatcher: Any = numba.njit(function, **options)
    source = Path(inspect.getfile(function))
    if _config.DISABLE_JIT or not source.is_file():
        return dispatcher
    name = f"{function.__module__}.{function.__name__}"
    key = fingerprint(function, options)
    compile_plainly = dispatcher.compile

    def compile_or_load(signature: Any) -> Any:
        with _one_thread, _seldom_collecting(), ExitStack() as stack, suppress(OSError):
            if signature not in dispatcher.signatures:
                variant = hashlib.sha256(str(signature).encode()).hexdigest()[:16]
                paths = [folder / f"{name}-{key}-{variant}.code" for folder in _folders(source)]
                if not (kept := _load(paths)):
                    while _listeners:
                        _listeners.pop()(COMPILING)
                    stack.enter_context(_one_process([path.parent for path in paths], name))
                    kept = _load(paths)
                private = stack.enter_context(_private_cache(dispatcher, kept, paths))
                compile_plainly(signature)
                made = {path.name: path.read_bytes() for path in private.rglob("*.nb[ic]")}
                if made != kept:
                    _save(paths, made)
        return compile_plainly(signature)  # Only a look-up, unless no folder could be written.

    dispatcher.compile = compile_or_load  # A call with new types goes through it too.
    return dispatcher


@contextmanager
def announcing(say: Callable[[str], object]) -> Iterator[None]:
    """Call `say` with a notice, once, if the body has to wait for the compiler."""
    _listeners.append(say)
    try:
        yield
    finally:
        with suppress(ValueError):
            _listeners.remove(say)


def is_kept(load: Callable[[], object]) -> bool:
    """Call `load`, and return whether it found all its machine code. It is stopped if not."""

    class MissingError(Exception):
        pass

    def stop(notice: str) -> None:
        raise MissingError

    with suppress(MissingError), announcing(stop):
        load()
        return True
    return False


def _folders(source: Path) -> list[Path]:
    """Return where code is looked for. It is saved in the first that can be written."""
    usual = [source.parent / "__pycache__"]
    if users := cache_directory():
        usual.append(users / "compiled")
    if not _config.CACHE_DIR:
        return usual
    chosen = Path(_config.CACHE_DIR) / "hj_safety"
    with suppress(OSError):
        chosen.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=chosen).close()
        return [chosen]
    return [chosen, *usual]


def _checksum(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + content).hexdigest().encode()


def _load(paths: list[Path]) -> Files:
    """Return the content of the first file that is whole, or nothing."""
    for path in paths:
        with suppress(OSError):
            checksum, _, content = path.read_bytes().partition(b"\n")
            if checksum == _checksum(path, content):
                return dict(pickle.loads(content))
    return {}


def _save(paths: list[Path], files: Files) -> None:
    content = pickle.dumps(files)
    for path in paths:
        with suppress(OSError, InputError):
            with replacing(path) as partial:
                partial.write_bytes(_checksum(path, content) + b"\n" + content)
            _forget_old_keys(path)
            return


def _forget_old_keys(newest: Path) -> None:
    name, key, _ = newest.name.rsplit("-", 2)
    keys = {key}
    with suppress(OSError):
        paths = newest.parent.glob(f"{name}-*.code")
        for path in sorted(paths, key=lambda path: -path.stat().st_mtime):
            key = path.name.rsplit("-", 2)[1]
            if len(keys) < _KEYS_KEPT:
                keys.add(key)
            elif key not in keys:
                path.unlink()


@contextmanager
def _private_cache(dispatcher: Any, files: Files, paths: list[Path]) -> Iterator[Path]:
    """Have a dispatcher cache in a new folder, which starts with `files` and ends with the body."""
    for parent in (None, *(path.parent for path in paths)):
        with suppress(OSError):
            folder = tempfile.TemporaryDirectory(prefix="hj_safety_", dir=parent)
            break
    else:
        raise PermissionError("no folder can be written")
    with folder:
        chosen, _config.CACHE_DIR = _config.CACHE_DIR, folder.name
        try:
            dispatcher.enable_caching()
        finally:
            _config.CACHE_DIR = chosen
        with suppress(OSError):  # On a full disk numba finds a file missing, but never short.
            for name, content in files.items():
                partial = Path(folder.name, "partial")
                partial.write_bytes(content)
                partial.replace(Path(dispatcher.stats.cache_path, name))
        yield Path(folder.name)


@contextmanager
def _one_process(folders: list[Path], name: str) -> Iterator[None]:
    """Let one of the nodes that start together compile for all. This only saves time."""
    with ExitStack() as stack:
        for folder in folders if sys.platform != "win32" else ():
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                _lock(stack.enter_context((folder / f"{name}.lock").open("ab")).fileno())
                break
        yield


def _lock(descriptor: int) -> None:
    import fcntl

    deadline = time.monotonic() + _PATIENCE
    while time.monotonic() < deadline:
        with suppress(BlockingIOError, PermissionError):
            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return
        time.sleep(0.05)


@contextmanager
def _seldom_collecting() -> Iterator[None]:
    """Keep Python's collector from looking through the compiler's objects again and again."""
    usual = gc.get_threshold()
    gc.set_threshold(100_000, 1000, 1000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)
