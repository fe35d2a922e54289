"""What a set of fleet trials flies. With a seed, it fixes a trial completely."""

from dataclasses import dataclass, field

IN_THE_AIR = ("ramming", "walls", "random", "swap", "frozen", "intruder")
WHOLE_FLIGHTS = ("takeoff", "pursuit")
"""From the ground to the ground, through supervisors. A planar problem has none."""
FAULTS = "faults"
"""A whole flight too, in which assumptions break. It is flown only when asked for."""
SCENARIOS = (*IN_THE_AIR, *WHOLE_FLIGHTS)
LARGEST_FLEET = 64


@dataclass(frozen=True)
class Breach:
    """Factors by which the truth is worse than the filters were told. All ones: no breach."""

    own_acceleration: float = 1.0
    """Divides the acceleration that every vehicle delivers."""
    reaction_time: float = 1.0
    """Multiplies the control periods, the delays and the lags."""
    state_error: float = 1.0
    """Multiplies the noise. Every trial is then noisy."""
    lag: float = 1.0
    drag: float = 1.0
    disturbance: float = 1.0
    """These three multiply every vehicle's, where the problem declares them."""
    max_jerk: float = 1.0
    """Divides the rate at which commands ramp."""
    shared_jerk: float = 1.0
    decoupled_tilt: float = 1.0
    """Above 1, every vehicle has that coupling although the problem does not declare it."""
    age: float = 1.0
    """Divides the ages that the filters are told. Every trial then has late messages."""
    own_age: float = 1.0
    """Multiplies the age of the own states, where the problem declares one. It is told truly."""
    start: float = 1.0
    """Vehicles in the air start at speed, short of their limit by this factor's inverse."""
    peers: float = 1.0
    """Above 1, one declared peer ignores all the others."""


@dataclass(frozen=True)
class Plan:
    """Seeds take the scenarios in turn."""

    scenarios: tuple[str, ...] = SCENARIOS
    breach: Breach = field(default_factory=Breach)
    smooth: bool = False
    unfiltered: bool = False
    """Whether each filter is shown no other vehicle. It still keeps to the room."""
    vehicles: int | None = None
    """The size of every fleet; by default it is drawn."""

    def scenario(self, seed: int) -> str:
        """Return the scenario of a seed."""
        return self.scenarios[seed % len(self.scenarios)]
