"""Gazebo's quadrotors in a fleet, each behind its own filter, on velocity commands."""

import itertools

import numpy as np
import pytest
from velocity_flight import PERIOD, Flight

from hj_safety import Fence
from hj_safety.locations import share_directory
from hj_safety.simulation.separation import clearance
from hj_safety.supervisor import Source
from hj_safety.tables import load_tables

RADIUS, SPEED, HEIGHT = 6.0, 1.5, 2.0


def swap(seed, seconds=24):
    """Three peers and an intruder that flies straight cross a circle from random places on it.

    Return each one's positions, with the intruder's last, and the peers' goals.
    """
    tables = load_tables(share_directory() / "gazebo" / "problem.yaml")
    random = np.random.default_rng(seed)
    bearings = random.uniform(0, 2 * np.pi) + np.arange(4) * np.pi / 2 + random.normal(0, 0.2, 4)
    ways = np.stack([np.cos(bearings), np.sin(bearings), np.zeros(4)], axis=1)
    starts, goals = (side * RADIUS * ways + (0, 0, HEIGHT) for side in (-1, 1))
    sources = [Source("one", peer=True), Source("two", peer=True), Source("intruder")]
    fence = Fence(lower=(-np.inf, -np.inf, 0.3))
    # The loop and the error of config/gazebo.yaml, and the response that was measured.
    flights = [
        Flight(tables, (*start, 0, 0, 0), 0.4, fence, sources, 1, 0.1, delay=0.04, lag=0.085)
        for start in starts[:3]
    ]
    intruder, positions = np.r_[starts[3], 0, 0, 0], []
    for step in range(round(seconds / PERIOD)):
        states = [*(flight.vehicle.state for flight in flights), intruder]
        positions.append([state[:3] for state in states])
        for number, flight in enumerate(flights):
            wanted = 0.7 * (goals[number] - states[number][:3])
            wanted *= SPEED / max(np.linalg.norm(wanted), SPEED)
            flight.step(wanted, *states[:number], *states[number + 1 :])
        velocity = ways[3] * min(1.4 * PERIOD * step, SPEED)
        intruder = np.r_[intruder[:3] + velocity * PERIOD, velocity]
    return np.array(positions), goals[:3]


def clearances(positions):
    half_size = np.array([0.85, 0.85, 0.5])
    pairs = itertools.combinations(range(4), 2)
    return [clearance(positions[:, one] - positions[:, two], half_size) for one, two in pairs]


@pytest.mark.parametrize("seed", range(6))
def test_three_peers_cross_a_circle_with_an_intruder_and_nobody_is_hit(seed):
    positions, goals = swap(seed)
    assert min(clearances(positions)) > 0
    assert positions[-1, :3] == pytest.approx(goals, abs=0.3)
