"""What must hold however the package was installed."""

import importlib.metadata
import sys
from pathlib import Path

import fieldmaster

PACKAGE = Path(fieldmaster.__file__).parent


def test_it_runs_from_the_environment_with_its_own_library(plant):
    assert PACKAGE.is_relative_to(sys.prefix) and (PACKAGE / "py.typed").exists()
    assert fieldmaster.__version__ == importlib.metadata.version("fieldmaster")
    assert "libfieldmaster" not in Path("/proc/self/maps").read_text()
    plant.signals["set_pressure"].value = 12.5
    plant.mode = fieldmaster.Mode.RUN
    plant.advance(0.1)
    assert plant.signals["pressure"].value == 12.5
