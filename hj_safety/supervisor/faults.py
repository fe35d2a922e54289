"""The faults by name, and a throttled log of them."""

import math
from collections import Counter
from collections.abc import Callable
from enum import Enum

LOG_PERIOD = 5.0
"""Seconds between two lines about the same fault of the same source."""


class Fault(str, Enum):
    """Something wrong with an input, or with the situation."""

    NEVER_HEARD = "never_heard"
    STALE = "stale"
    NON_FINITE = "non_finite"
    ZERO_QUATERNION = "zero_quaternion"
    ZERO_POSE = "zero_pose"
    IMPOSSIBLE_STATE = "impossible_state"
    UNNORMALISED_QUATERNION = "unnormalised_quaternion"
    ZERO_STAMP = "zero_stamp"
    FUTURE_STAMP = "future_stamp"
    OLD_STAMP = "old_stamp"
    OUT_OF_ORDER = "out_of_order"
    CLOCK_OFFSET = "clock_offset"
    CLOCK_DRIFT = "clock_drift"
    CLOCK_STOPPED = "clock_stopped"
    CLOCK_JUMP = "clock_jump"
    POSITION_JUMP = "position_jump"
    ESTIMATOR_RESET = "estimator_reset"
    FRAME_MISMATCH = "frame_mismatch"
    FROZEN = "frozen"
    MIXED_VEHICLES = "mixed_vehicles"
    OWN_AS_OTHER = "own_as_other"
    NO_PUBLISHER = "no_publisher"
    MODE_UNKNOWN = "mode_unknown"
    GROUND_UNKNOWN = "ground_unknown"
    INCOMPATIBLE_QOS = "incompatible_qos"
    REJECTED = "rejected"
    UNPLACED = "unplaced"
    SLOW_STATE = "slow_state"
    SLOW_STREAM = "slow_stream"
    WRONG_PROBLEM = "wrong_problem"
    DEMOTED = "demoted"
    OUTLIER = "outlier"
    NOT_HOLDING = "not_holding"
    CONTRADICTED = "contradicted"
    OTHER_SIZE = "other_size"
    UNDECLARED = "undeclared"
    UNLISTED = "unlisted"
    BAD_CONTRACT = "bad_contract"
    OFF_SETPOINT = "off_setpoint"
    UNFILTERED = "unfiltered"
    REFUSED = "refused"
    OUTSIDE_MODEL = "outside_model"
    UNCERTIFIED = "uncertified"


_WORDS = {
    Fault.NEVER_HEARD: "never heard, or nothing usable yet; {}",
    Fault.STALE: "stale, timed out at {:.2f} s old; {}",
    Fault.NON_FINITE: "non-finite field (NaN or infinity); message dropped",
    Fault.ZERO_QUATERNION: "zero quaternion, so the body twist has no direction; message dropped",
    Fault.ZERO_POSE: "all zeros, as motion capture sends for a hidden vehicle; message dropped",
    Fault.IMPOSSIBLE_STATE: "no vehicle can have {}; message dropped",
    Fault.UNNORMALISED_QUATERNION: "unnormalised quaternion of length {:.3g}; normalised",
    Fault.ZERO_STAMP: "zero stamp; using the time of arrival",
    Fault.FUTURE_STAMP: "stamp {:.3f} s in the future: the clocks disagree; offset removed",
    Fault.OLD_STAMP: (
        "stamp {:.3f} s old on arrival: the link is slow or the clocks disagree; "
        "it counts as age. Mend the link, or {}"
    ),
    Fault.OUT_OF_ORDER: "stamp out of order by {:.3f} s; message dropped",
    Fault.CLOCK_OFFSET: "stamps {:.3f} s behind: the clocks disagree; offset removed",
    Fault.CLOCK_DRIFT: (
        "stamps run {:.0%} {}: a queue grows or drains, or the sender's clock drifts; "
        "mend the link, or under a simulator publish /clock and set use_sim_time"
    ),
    Fault.CLOCK_STOPPED: (
        "the flight goes on while the clock stands still; publishing no command. "
        "Publish /clock, or unset use_sim_time"
    ),
    Fault.CLOCK_JUMP: "jumped back by {:.3f} s; all states and commands forgotten",
    Fault.POSITION_JUMP: "position jump of {:.2f} m; braking until it settles",
    Fault.ESTIMATOR_RESET: "estimator reset, taken as a position jump; braking until it settles",
    Fault.FRAME_MISMATCH: "frame id {!r} is not the world frame {!r}; message dropped",
    Fault.FROZEN: "one state of a flying vehicle repeats under new stamps; it ages as if silent",
    Fault.MIXED_VEHICLES: "carries two vehicles, {!r} and {!r}; give each a topic of its own",
    Fault.OWN_AS_OTHER: (
        "has been where the own vehicle is since it was first heard, so it is the own vehicle or "
        "has a wrong origin; braking to a hover"
    ),
    Fault.NO_PUBLISHER: "{}",
    Fault.MODE_UNKNOWN: "silent, so the autopilot's mode is unknown; publishing no setpoint",
    Fault.GROUND_UNKNOWN: (
        "silent, so a landing cannot be seen until PX4 disarms; "
        "add the topic to PX4's dds_topics.yaml, or set ground_height"
    ),
    Fault.INCOMPATIBLE_QOS: "incompatible QoS ({}); no messages pass on that connection",
    Fault.REJECTED: "{}; message dropped",
    Fault.UNPLACED: "cannot be placed in the world: {}; message dropped",
    Fault.SLOW_STATE: (
        "{:.3f} s between decisions, but the guarantee needs one every {:.3g} s, which is "
        "reaction_time less own.lag"
    ),
    Fault.SLOW_STREAM: (
        "messages come {:.2f} s apart, but time out after {:g} s; raise the sender's rate"
    ),
    Fault.WRONG_PROBLEM: (
        "flies in ArduPilot's Guided mode, where the guarantee needs own.shared_jerk and "
        "own.decoupled_tilt in the problem; start from ardupilot.yaml"
    ),
    Fault.DEMOTED: (
        "is declared a peer, but left its stopping box; nothing is certified until it is clear"
    ),
    Fault.OUTLIER: (
        "position is {:.2f} m from where it can have flown; mend the tracking, or raise "
        "position_error"
    ),
    Fault.NOT_HOLDING: "is declared a peer, but is not holding back ({}); it counts as an intruder",
    Fault.CONTRADICTED: "its contract says that {}; it counts as an intruder",
    Fault.OTHER_SIZE: "has the half-size {} here, and {} in its own node; using the greater",
    Fault.UNDECLARED: "runs the filter as {}, but is not declared a peer; it counts as an intruder",
    Fault.UNLISTED: "runs the filter for {}, which is not in other_topics; it is not avoided",
    Fault.OFF_SETPOINT: (
        "is {:.2f} m from its setpoint, beyond tracking_error; the others avoid where it is"
    ),
    Fault.UNFILTERED: "moves in the air without the filter, so nothing keeps it clear",
    Fault.REFUSED: "{}; it is not flown",
    Fault.BAD_CONTRACT: "a contract cannot be read: {}; the declarations stand",
}


class FaultLog:
    """Counts every fault, and words each at most once per source and `LOG_PERIOD`."""

    def __init__(self, write: Callable[[str], object] | None) -> None:
        self.counts: Counter[tuple[str, Fault]] = Counter()
        self.full_names: dict[str, str] = {}
        """What to call a source in a line, where that is not its name."""
        self.first_words: dict[tuple[str, Fault], str] = {}
        """What each fault's first line said, if lines are written."""
        self._write = write
        self._written: dict[tuple[str, Fault], float] = {}

    def is_due(self, now: float, source: str, fault: Fault) -> bool:
        """Return whether a line about this fault would be written now."""
        return abs(now - self._written.get((source, fault), -math.inf)) >= LOG_PERIOD

    def note(self, now: float, source: str, fault: Fault, *details: object) -> None:
        """Record one occurrence. The details are formatted only if a line is written."""
        key = (source, fault)
        self.counts[key] += 1
        if self._write and self.is_due(now, source, fault):
            self._written[key] = now
            name = self.full_names.get(source, source)
            words = _WORDS[fault].format(*details)
            self.first_words.setdefault(key, words)
            self._write(f"{name}: {words} [{fault.value}]")
