"""The same errors for a weak pursuer, whose set ends in a sharp tip: the harder case."""

from matplotlib.figure import Figure

from paper.convergence import draw
from paper.models import WEAK_PURSUER


def make(figure: Figure, quick: bool) -> list[dict[str, float]]:
    """Draw and return the errors."""
    return draw(figure, quick, 21 if quick else 101, WEAK_PURSUER)
