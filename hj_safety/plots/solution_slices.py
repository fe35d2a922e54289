"""Slices of a solution that the reachability library saved."""

from collections.abc import Sequence

from hj_safety.errors import InputError
from hj_safety.plots.slices import Sheet, Slice
from hj_safety.reachability import Solution


def slice_solution(
    solution: Solution,
    name: str,
    dimensions: Sequence[int] | None,
    places: Sequence[Sequence[float]] | None,
    time: float | None,
) -> Sheet:
    """Return a slice over two dimensions for each place: the coordinates in the remaining ones.

    A 1D solution is shown against time instead.
    """
    grid = solution.grid
    if grid.ndim == 1:
        if dimensions or places or time is not None or len(solution.times) < 2:
            raise InputError(
                f"{name}: a 1D solution is drawn against time; solve it at two or more times, "
                "and leave out --dimensions, --at and --time"
            )
        panel = Slice("", grid.axes[0], solution.times, {"value 0": solution.values.T})
        return Sheet(name, "x[0]", "time to go", "value", False, [panel])

    first, second = dimensions or (0, 1)
    hidden = [axis for axis in range(grid.ndim) if axis not in (first, second)]
    if len(hidden) != grid.ndim - 2:
        raise InputError(
            f"--dimensions is {first} {second}; give two different ones from 0 to {grid.ndim - 1}"
        )
    if places is None:
        places = [
            [(1 - share) * grid.lower[axis] + share * grid.upper[axis] for axis in hidden]
            for share in ((0.25, 0.5, 0.75) if hidden else (0.5,))
        ]
    slices = []
    for place in places:
        if len(place) != len(hidden):
            raise InputError(
                f"--at has {len(place)} numbers; {name} needs {len(hidden)}, "
                "one for each dimension that is not drawn"
            )
        fixed = dict(zip(hidden, place, strict=True))
        values = solution.region(
            *(fixed.get(i, axis) for i, axis in enumerate(grid.axes)), time=time
        )
        title = ", ".join(f"x[{axis}] = {coordinate:.3g}" for axis, coordinate in fixed.items())
        layers = {"boundary of the reachable set": values if first < second else values.T}
        slices.append(Slice(title, grid.axes[first], grid.axes[second], layers))
    kind = "the tube" if solution.tube else "the value"
    title = f"{name}: {kind} at time to go {solution.times[-1] if time is None else time:g}"
    return Sheet(title, f"x[{first}]", f"x[{second}]", "value", False, slices)
