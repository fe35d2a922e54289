"""Reading recorded flights, and writing bags. Nothing here needs ROS."""

from hj_safety.recordings.recording import ReadOptions
from hj_safety.recordings.track import Track, read_track

__all__ = ["ReadOptions", "Track", "read_track"]
