"""Which leaf of the trees is most in the way, and on which face to wall it off."""

import math
from typing import NamedTuple

from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.model import FAR, Record
from hj_safety.filter.core.trees import Faces, searcher


class Choice(NamedTuple):
    """How to choose a leaf's wall: the face furthest past `start`, by `weight`, from `least` on."""

    within: Faces
    least: Faces
    start: Faces
    weight: Faces


@kernel
def as_faces(box: Record) -> Faces:
    return box[0, 0], box[0, 1], box[1, 0], box[1, 1], box[2, 0], box[2, 1]


@kernel
def best_face(choice: Choice, faces: Faces) -> tuple[float, int]:
    """Return the score of the best face and its number, or -1 if none will do."""
    most, best = -FAR, -1
    for face in range(6):
        spare = (faces[face] - choice.start[face]) * choice.weight[face]
        if faces[face] >= choice.least[face] and (spare > most or best < 0):
            most, best = spare if spare > -FAR else -FAR, face
    return min(most, FAR), best


@kernel
def _spare(choice: Choice, faces: Faces) -> float:
    inside = True
    for face in range(6):
        inside &= faces[face] < choice.within[face]
    return best_face(choice, faces)[0] if inside else math.inf


least_spare = searcher(_spare)
