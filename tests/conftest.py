import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("OMP_NUM_THREADS", "1")  # the tests already run on every core


def pytest_configure(config):
    settings.register_profile(
        "seeded",
        derandomize=config.getoption("hypothesis_seed") is None,  # or it would ignore that seed
        deadline=None,
        max_examples=40,
        database=None,
        suppress_health_check=[HealthCheck.too_slow],
    )
    settings.load_profile("seeded")


@pytest.fixture(scope="session")
def outside_chains():
    """The folder of other people's chain files, which their licences keep out of the project."""
    if not (folder := os.environ.get("MARKOVQ_CHAINS")):
        pytest.skip("MARKOVQ_CHAINS names no folder of other people's chain files")
    return Path(folder)
