"""What a fleet must get done with the filter on: arrive, hover in formation, and share a goal."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from fleet_flights import LAYOUTS, Layout, Result, Site, circle, fly_layout, heading, row
from matplotlib.figure import Figure

from hj_safety import Fence, Status, Tables
from hj_safety.simulation.fleet.crew import Crew
from hj_safety.simulation.fleet.scripted import grid, unfiltered

LEVEL = 0.1  # m: a flight in which no vehicle's height changes by more is level
HOVER = 20.0  # s


@dataclass(frozen=True)
class Targets:
    """Each method prints a table, and returns whether its targets are met."""

    name: str
    site: Site
    tables: Tables
    counts: Sequence[int]
    seeds: range
    layouts: list[str]
    smooth: bool
    plots: Path | None

    def arrivals(self) -> bool:
        """At least 95% arrive within 40 s, in a median of at most 1.5x the unfiltered time."""
        flights = self._travel("declared peers in the room", self.site.room, declared=True)
        ratios = [ratio for _, ratio, _ in flights]
        sound = not any(result.collided or uncertified for result, _, uncertified in flights)
        return sound and np.isfinite(ratios).mean() >= 0.95 and np.median(ratios) <= 1.5

    def heights(self) -> bool:
        """No fleet changes height if it is as quick in a room too low to pass over anyone."""
        heading(
            f"{self.name}: height",
            "vehicles",
            "flights",
            "climb",
            "of those, needlessly",
            "late if level",
        )
        room, half = self.site.room, self.tables.problem.collision_half_size[2] * 0.7
        low = Fence(
            (*room.lower[:2], self.site.height - half), (*room.upper[:2], self.site.height + half)
        )
        crews, met = [Crew(self.tables, each, self.smooth) for each in (room, low)], True
        for count in self.counts:
            layouts = [
                LAYOUTS[kind](self.site, count, n) for kind in self.layouts for n in self.seeds
            ]
            climbs = needless = late = 0
            for layout in layouts:
                if (free := self._fly("free", crews[0], layout, True)).climb > LEVEL:
                    time = self._fly("level", crews[1], layout, True).time
                    climbs, needless, late = (
                        climbs + 1,
                        needless + (time <= free.time),
                        late + (time == np.inf),
                    )
            row(count, len(layouts), climbs, needless, late)
            met &= not needless
        return met

    def undeclared(self) -> bool:
        """Vehicles that take each other for intruders swap without collision."""
        flights = self._travel("undeclared, in open sky", Fence(), declared=False)
        return not any(result.collided for result, _, _ in flights)

    def grids(self) -> bool:
        """A 3 x 3 grid hovers within 0.1 m, and certified if it is declared."""
        heading(f"{self.name}: a 3 x 3 grid", "roles", "pitch", "furthest moved", "uncertified")
        met = True
        for declared, pitch in zip((True, False), self.site.grids, strict=True):
            posts, crew = (
                grid(pitch, self.site.height),
                Crew(self.tables, self.site.room, self.smooth),
            )
            layout = Layout(posts, posts, self.site.cruise)
            result = self._fly(f"grid-{pitch}", crew, layout, declared, patience=HOVER, arrived=0)
            moved = np.linalg.norm(result.states[:, :, :3] - layout.starts, axis=2).max()
            uncertified = crew.statuses[Status.UNCERTIFIED] / crew.statuses.total()
            roles = "peers" if declared else "undeclared"
            row(roles, f"{pitch} m", f"{moved:.3f} m", f"{uncertified:.0%}")
            met &= moved <= 0.1 and not (declared and uncertified)
        return met

    def gathering(self) -> bool:
        """Four vehicles that are sent to one goal come to rest around it."""
        columns = ("seed", "clearance", "furthest from it", "top speed in the last 5 s", "climb")
        heading(f"{self.name}: four to one goal", *columns)
        crew, met = Crew(self.tables, self.site.room, self.smooth), True
        for seed in self.seeds:
            layout = circle(self.site, 4, seed)
            layout = layout._replace(goals=layout.goals * (0, 0, 1))
            result = self._fly(f"gathering-{seed}", crew, layout, True, arrived=0)
            away = np.linalg.norm(result.states[-1, :, :3] - layout.goals, axis=1).max()
            speed = np.linalg.norm(result.states[-500:, :, 3:], axis=2).max()
            lengths = (f"{length:.2f} m" for length in (result.clearance, away))
            row(seed, *lengths, f"{speed:.3f} m/s", f"{result.climb:.2f} m")
            met &= not result.collided and speed < 0.05 * self.site.cruise
        return met

    def _travel(
        self, title: str, fence: Fence, declared: bool
    ) -> list[tuple[Result, float, float]]:
        """Return each flight, its time over the unfiltered one, and its uncertified share."""
        columns = ("collide", "arrive", "time over unfiltered", "level", "most climb")
        heading(f"{self.name}: {title}", "layout", "vehicles", *columns, "uncertified", "missed")
        crew, everything = Crew(self.tables, fence, self.smooth), []
        for kind in self.layouts:
            for count in self.counts:
                flights = []
                for seed in self.seeds:
                    layout = LAYOUTS[kind](self.site, count, seed)
                    result = self._fly(f"{kind}-{count}-{seed}", crew, layout, declared)
                    free = fly_layout(self.tables.problem, fence, layout, unfiltered)
                    uncertified = crew.statuses[Status.UNCERTIFIED] / crew.statuses.total()
                    flights.append((result, result.time / free.time, uncertified))
                missed = [
                    str(seed)
                    for seed, (result, _, _) in zip(self.seeds, flights, strict=True)
                    if result.collided or result.time == np.inf
                ]
                row(kind, count, *_figures(flights), " ".join(missed))
                everything += flights
        row("all", "", *_figures(everything), "")
        return everything

    def _fly(self, label: str, crew: Crew, layout: Layout, declared: bool, **ends: float) -> Result:
        board = partial(crew.board, declared=declared)
        result = fly_layout(self.tables.problem, crew.fence, layout, board, **ends)
        if self.plots:
            roles = "peers" if declared else "undeclared"
            _plot(result, layout, self.plots / f"{self.name}-{roles}-{label}.png")
        return result


def _figures(flights: list[tuple[Result, float, float]]) -> list[str]:
    results, ratios, uncertified = zip(*flights, strict=True)
    climbs = np.array([result.climb for result in results])
    return [
        str(sum(result.collided for result in results)),
        f"{np.isfinite(ratios).sum()} of {len(results)}",
        f"{np.median(ratios):.2f}x",
        str((climbs <= LEVEL).sum()),
        f"{climbs.max():.2f} m",
        f"{np.mean(uncertified):.1%}",
    ]


def _plot(result: Result, layout: Layout, path: Path) -> None:
    figure = Figure(figsize=(14, 4.6), layout="constrained")
    tracks, heights, speeds = figure.subplots(1, 3)
    tracks.plot(result.states[:, :, 0], result.states[:, :, 1])
    tracks.plot(*layout.goals[:, :2].T, "k+", *result.states[-1, :, :2].T, "k.")
    tracks.set(aspect="equal", title=f"{result.time:.1f} s, clearance {result.clearance:.2f} m")
    heights.plot(result.states[:, :, 2])
    heights.set(title="height (m)", xlabel="tick")
    speeds.plot(np.linalg.norm(result.states[:, :, 3:], axis=2))
    speeds.set(title="speed (m/s)", xlabel="tick")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=80)
