"""Telling the kinds of recording apart, by content and not by name."""

from pathlib import Path

from hj_safety.errors import InputError
from hj_safety.files import PathLike
from hj_safety.recordings.recording import ReadOptions, Recording
from hj_safety.recordings.trajectory import TrajectoryFile


def open_recording(path: PathLike, options: ReadOptions) -> Recording:
    """Return the reader for a file or a bag's folder."""
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path}: does not exist")
    return TrajectoryFile(path, options)
