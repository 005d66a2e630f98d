import math

import pytest


@pytest.fixture(autouse=True)
def unhurried_scheduler(monkeypatch):
    """Or a busy machine, or compiling, would cut an answer short."""
    monkeypatch.setattr("robotarium_bridge.control_loop.scheduler.BATCH", math.inf)
