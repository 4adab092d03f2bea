import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import fieldmaster

HERE = Path(__file__).resolve().parent


@pytest.fixture
def plant_file():
    return HERE / "plant.ini"


@pytest.fixture
def plant(simulation, plant_file):
    """Every kind of network, online in virtual time."""
    return simulation(plant_file)


@pytest.fixture
def valves_plant():
    """A small plant that is quick to start in real time."""
    return {
        "networks": {
            "motion": {"type": "mechatrolink", "interface": "sim", "cycle": "4ms", "timeout": "5s"}
        },
        "devices": {
            "valves": dict(network="motion", address=3, profile="io", bytes=16, inputs=2, outputs=2)
        },
        "signals": {
            "clamp": {"device": "valves", "direction": "output", "bit": 0},
            "level": {"device": "valves", "direction": "output", "byte": 1, "type": "u8"},
            "clamped": {"device": "valves", "bit": 0},
        },
    }


@pytest.fixture
def running(valves_plant):
    """That plant, online in real time."""
    with fieldmaster.Master(valves_plant) as master:
        master.wait_online(timeout=60)
        yield master


@pytest.fixture
def until():
    def wait(master, condition, timeout=60):
        deadline = master.now + timeout
        while not condition():
            assert master.now < deadline, "the condition never held"
            master.sleep(0.005)

    return wait


@pytest.fixture
def spawn(tmp_path):
    """Starts a script in another interpreter, which is ended with the test."""
    children = []

    def start(*parts, descriptors=()):
        source = "import fieldmaster\n" + "\n".join(map(textwrap.dedent, parts))
        pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        command = [sys.executable, "-u", "-X", "faulthandler", "-c", source]
        children.append(
            subprocess.Popen(command, cwd=tmp_path, pass_fds=descriptors, text=True, **pipes)
        )
        return children[-1]

    yield start
    for child in children:
        with child:
            child.kill()
