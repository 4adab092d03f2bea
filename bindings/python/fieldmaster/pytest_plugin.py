"""The `simulation` fixture. pytest finds it once the package is installed."""

import contextlib
from collections.abc import Callable, Iterator

import pytest

from ._plant import Plant
from .master import Simulation


@pytest.fixture
def simulation() -> Iterator[Callable[[Plant], Simulation]]:
    """simulation(plant) gives that plant in virtual time, online and idle, until the test ends."""
    with contextlib.ExitStack() as stack:

        def start(plant: Plant) -> Simulation:
            started = stack.enter_context(Simulation(plant))
            started.wait_online(timeout=60)
            return started

        yield start
