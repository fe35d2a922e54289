"""Private domains."""

import os

from hj_safety.ros.loopback import private_domain


def test_domains_held_at_once_differ_and_the_environment_is_restored(monkeypatch):
    monkeypatch.setenv("ROS_STATIC_PEERS", "127.0.0.2")
    before = dict(os.environ)
    with private_domain() as first, private_domain() as second, private_domain() as third:
        assert len({each["ROS_DOMAIN_ID"] for each in (first, second, third)}) == 3
        assert "ROS_STATIC_PEERS" not in os.environ
        assert third.items() <= os.environ.items()
        assert "LOCALHOST" in str(third)
    assert os.environ == before
