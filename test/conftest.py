"""Fixtures for the whole suite."""

import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# The helpers beside this file. Ubuntu 22.04's pytest has no `pythonpath` setting.
sys.path.insert(0, str(Path(__file__).parent))

# The filter's kernels then raise an IndexError where they would read past an array.
os.environ.setdefault("HJ_SAFETY_BOUNDSCHECK", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep solved tables out of the user's own cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def tables():
    from problems import EXAMPLE, solved

    return solved(EXAMPLE)


@pytest.fixture(scope="session")
def tables_file(tables, tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "example.h5"
    tables.save(path)
    return path


@pytest.fixture(scope="session")
def flights():
    beside = Path(__file__).resolve().parents[2] / "shared" / "flights"
    folder = Path(os.environ.get("HJ_SAFETY_FLIGHTS") or beside)
    if not folder.is_dir():
        pytest.skip(f"the real recordings are not at {folder}; set HJ_SAFETY_FLIGHTS")
    return folder
