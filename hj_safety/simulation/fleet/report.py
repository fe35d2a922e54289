"""The findings of a set of fleet trials, as text and as JSON."""

import json
import math
from dataclasses import asdict, dataclass

from hj_safety.simulation.fleet.mishaps import RECOVERY
from hj_safety.simulation.fleet.plan import FAULTS, Plan
from hj_safety.simulation.fleet.trial import Flight, Outcome

_HEADINGS = (
    *("trials", "peers hit", "walls", "boxes", "broken promises"),
    *("uncertified", "demotions", "least clearance"),
)


@dataclass(frozen=True)
class Summary:
    """The figures of a set of trials. Collisions count trials. Distances are in m."""

    trials: int
    largest_fleet: int
    decisions: int
    collisions: int
    peer_collisions: int
    wall_collisions: int
    box_collisions: int
    intruder_collisions: int
    """Not among `collisions`. Only the `broken_promises` among them are inside the guarantee."""
    broken_promises: int
    """Trials in which a vehicle was hit that was certified, or inside a `safe_for`."""
    uncertified_decisions: int
    demotions: int
    min_peer_clearance: float | None
    min_wall_clearance: float | None
    min_box_clearance: float | None
    intervention_share: float
    """Of the decisions."""
    takeoffs: int
    landings: int
    """Both count vehicles."""
    fault_collisions: int
    """Among mishaps. Like an intruder's, they are not among `collisions`."""
    longest_recovery: float
    relapses: int

    @classmethod
    def of(cls, outcomes: list[Outcome]) -> "Summary":
        """Summarise one or more trials."""
        columns = dict(zip(Outcome._fields, zip(*outcomes, strict=True), strict=True))

        def hits(kind: str) -> int:
            return sum(clearance < 0 for clearance in columns[f"{kind}_clearance"])

        def least(kind: str) -> float | None:
            return min(filter(math.isfinite, columns[f"{kind}_clearance"]), default=None)

        return cls(
            trials=len(outcomes),
            largest_fleet=max(columns["vehicles"]),
            decisions=sum(columns["decisions"]),
            collisions=sum(outcome.clearance < 0 for outcome in outcomes),
            peer_collisions=hits("peer"),
            wall_collisions=hits("wall"),
            box_collisions=hits("box"),
            intruder_collisions=hits("intruder"),
            broken_promises=sum(outcome.broke_promise for outcome in outcomes),
            uncertified_decisions=sum(columns["uncertified"]),
            demotions=sum(columns["demotions"]),
            min_peer_clearance=least("peer"),
            min_wall_clearance=least("wall"),
            min_box_clearance=least("box"),
            intervention_share=sum(columns["avoiding"]) / max(sum(columns["decisions"]), 1),
            takeoffs=sum(columns["takeoffs"]),
            landings=sum(columns["landings"]),
            fault_collisions=hits("fault"),
            longest_recovery=max(columns["recovery"]),
            relapses=sum(columns["relapsed"]),
        )


def by_scenario(plan: Plan, outcomes: list[Outcome]) -> dict[str, list[Outcome]]:
    """Group outcomes, in the plan's order, leaving out scenarios that were not flown."""
    groups = {
        name: [o for o in outcomes if plan.scenario(o.seed) == name] for name in plan.scenarios
    }
    return {scenario: group for scenario, group in groups.items() if group}


def worst(outcomes: list[Outcome]) -> Outcome:
    """Return the trial to look at: the closest of those that failed, or else the closest peers."""
    if failed := [outcome for outcome in outcomes if outcome.failed]:
        return min(failed, key=_depth)
    return min(outcomes, key=lambda o: (o.peer_clearance, o.intruder_clearance, -o.recovery))


def _depth(outcome: Outcome) -> float:
    outside = min(outcome.intruder_clearance, outcome.fault_clearance)
    return min(outcome.clearance, outside if outcome.broke_promise else math.inf)


@dataclass(frozen=True)
class Report:
    """A finished set of trials."""

    plan: Plan
    outcomes: list[Outcome]
    closest: Flight
    rerun: str
    """The command that flies the closest trial alone."""

    def to_json(self) -> str:
        """Return the totals, with each scenario's under `scenarios`."""
        groups = by_scenario(self.plan, self.outcomes)
        content = asdict(Summary.of(self.outcomes)) | {
            "closest_seed": self.closest.outcome.seed,
            **{f"{kind}_seeds": seeds for kind, seeds in self._failures().items()},
            "scenarios": {name: asdict(Summary.of(group)) for name, group in groups.items()},
        }
        return json.dumps({"format_version": 1} | content, indent=2)

    def to_text(self) -> str:
        """Return a table of the scenarios, the verdict, and how to see the closest trial again."""
        total, groups = Summary.of(self.outcomes), by_scenario(self.plan, self.outcomes)
        lines = [_row("scenario", _HEADINGS)]
        lines += [_figures(name, Summary.of(group)) for name, group in groups.items()]
        lines += [_figures("all", total), ""]
        for kind, seeds in self._failures().items():
            if seeds:
                shown = ", ".join(map(str, seeds[:8])) + (", ..." if len(seeds) > 8 else "")
                share = f"{len(seeds):,} of {total.trials:,} trials"
                lines.append(f"{kind.upper().replace('_', ' ')}: {share}. Seeds: {shown}")
        if not (total.collisions or total.fault_collisions):
            lines.append("No collision with a peer, a wall or a keep-out box.")
        if FAULTS in groups:
            faults = Summary.of(groups[FAULTS])
            lines.append(
                f"Faults led to a hit in {faults.fault_collisions:,} of their {faults.trials:,} "
                f"trials, {faults.broken_promises:,} of them while certified. Once they had ended, "
                f"all were certified again within {faults.longest_recovery:.1f} s. "
                f"In {faults.relapses:,}, one lost its certificate again later."
            )
        lines.append(f"{total.decisions:,} decisions, in fleets of up to {total.largest_fleet}.")
        if total.takeoffs:
            lines.append(f"Take-offs: {total.takeoffs:,}. Landings: {total.landings:,}.")
        if chases := sum(math.isfinite(outcome.intruder_clearance) for outcome in self.outcomes):
            broken = sum(o.broke_promise and o.intruder_clearance < 0 for o in self.outcomes)
            lines.append(
                f"An intruder caught a vehicle in {total.intruder_collisions:,} of its {chases:,} "
                f"trials, {broken:,} of them against a promise. Walls, peers and "
                "the ground can leave no escape."
            )
        seed, vehicles = self.closest.outcome.seed, self.closest.outcome.vehicles
        trial = f"seed {seed}, {self.plan.scenario(seed)}, {vehicles} vehicle{'s' * (vehicles > 1)}"
        lines.append(f"Closest: {trial}; {self.closest.conditions}.")
        return "\n".join([*lines, f"Fly it alone: {self.rerun}"])

    def _failures(self) -> dict[str, list[int]]:
        return {
            "collision": [outcome.seed for outcome in self.outcomes if outcome.clearance < 0],
            "broken_promise": [outcome.seed for outcome in self.outcomes if outcome.broke_promise],
            "uncertified": [outcome.seed for outcome in self.outcomes if outcome.uncertified],
            "demotion": [outcome.seed for outcome in self.outcomes if outcome.demotions],
            "slow_recovery": [o.seed for o in self.outcomes if o.recovery > RECOVERY],
        }


def _figures(name: str, summary: Summary) -> str:
    counts = (
        *(summary.trials, summary.peer_collisions, summary.wall_collisions),
        *(summary.box_collisions, summary.broken_promises),
        *(summary.uncertified_decisions, summary.demotions),
    )
    least = "-" if summary.min_peer_clearance is None else f"{summary.min_peer_clearance:.3f} m"
    return _row(name, (*(f"{count:,}" for count in counts), least))


def _row(name: str, cells: tuple[str, ...]) -> str:
    widths = (len(heading) + 1 for heading in _HEADINGS)
    return f"{name:<9}" + " ".join(map(str.rjust, cells, widths))
