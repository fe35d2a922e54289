"""What the figures have in common."""

from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from hj_safety.arrays import FloatArray


def draw_boundary(
    axes: Axes,
    x: FloatArray,
    y: FloatArray,
    values: FloatArray,
    label: str,
    colour: str,
    style: str,
) -> None:
    """Draw the zero level of `values[x, y]`, with an entry for the legend."""
    axes.contour(x, y, values.T, [0], colors=colour, linestyles=style, linewidths=1.6)
    axes.plot([], [], color=colour, linestyle=style, label=label)


def draw_box(
    axes: Axes, half_size: tuple[float, ...], centre: tuple[float, float] = (0, 0)
) -> None:
    """Draw the collision set, on axes of equal scale."""
    corner = (centre[0] - half_size[0], centre[1] - half_size[1])
    width, height = 2 * half_size[0], 2 * half_size[1]
    axes.add_patch(Rectangle(corner, width, height, color="0.88", label="collision set", zorder=0))
    axes.set_aspect("equal")


def legend_below(axes: Axes) -> None:
    """Put these axes' legend under the whole figure."""
    handles, labels = axes.get_legend_handles_labels()
    figure = axes.figure
    figure.get_layout_engine().set(rect=(0, 0.06, 1, 0.94))
    figure.legend(handles, labels, loc="lower center", ncol=len(labels), frameon=False)
