"""Keeping demos, tests and benchmarks off the network and out of each other's way."""

import os
import secrets
import socket
from collections.abc import Iterator
from contextlib import contextmanager

# Domains up to 101 keep DDS clear of the ephemeral ports; the low ones are what people fly on.
_DOMAINS = range(50, 102)
# Settings that would send discovery to other hosts after all.
_OUTWARD = ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_LOCALHOST_ONLY")


@contextmanager
def private_domain() -> Iterator[dict[str, str]]:
    """Confine ROS in this process and its new children to loopback and an unused domain.

    Yields the variables that it has set in the environment.
    """
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as reservation:
        variables = {"ROS_DOMAIN_ID": str(_reserve(reservation))}
        if os.environ.get("ROS_DISTRO") == "humble":
            variables["ROS_LOCALHOST_ONLY"] = "1"
        else:
            variables["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
        before = {name: os.environ.pop(name, None) for name in {*_OUTWARD, *variables}}
        os.environ.update(variables)
        try:
            yield variables
        finally:
            for name in variables:
                os.environ.pop(name, None)
            os.environ.update({name: value for name, value in before.items() if value is not None})


def _reserve(reservation: socket.socket) -> int:
    """Return a domain that no other run holds, by binding a spare port in its block of 250."""
    start = secrets.randbelow(len(_DOMAINS))
    for domain in (*_DOMAINS[start:], *_DOMAINS[:start]):
        if str(domain) == os.environ.get("ROS_DOMAIN_ID"):
            continue
        try:
            reservation.bind(("127.0.0.1", 7400 + 250 * domain + 9))
        except OSError:
            continue
        return domain
    raise OSError(f"ROS domains {_DOMAINS[0]} to {_DOMAINS[-1]} are all in use")
