"""The examples in the manual run, and pass mypy --strict against the installed package."""

import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = Path("bindings/python/examples")


@pytest.fixture
def scripts(tmp_path):
    """Each example as a file, in a copy of the folder in which the manual says to run it."""
    text = (ROOT / "docs/python.md").read_text() + (ROOT / "README.md").read_text()
    blocks = re.findall(r"^```python\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
    assert len(blocks) >= 9
    paths = []
    for number, block in enumerate(blocks):
        for folder in (EXAMPLES, "examples/drive"):
            shutil.copytree(ROOT / folder, tmp_path / str(number) / folder)
        paths.append(tmp_path / str(number) / EXAMPLES / f"example_{number}.py")
        paths[-1].write_text(block)
    return paths


def run(*arguments, folder):
    command = [sys.executable, *arguments]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def run_example(path):
    runner = ["-m", "pytest"] if "def test_" in path.read_text() else []
    return run(*runner, path, folder=path.parent)


def test_the_manuals_examples_run(scripts):
    with ThreadPoolExecutor(4) as pool:  # they spend most of their time waiting for DeviceNet
        output = "".join(pool.map(run_example, scripts))
    for promised in ("the inputs of block are stale", "valid=False, age=inf", "7.5 DNET64", "14FF"):
        assert promised in output


def test_the_types_accept_the_examples_and_reject_mistakes(scripts, tmp_path):
    (tmp_path / "mistakes.py").write_text(
        "import fieldmaster\n"
        "device = fieldmaster.Master('plant.ini').devices['valves']\n"
        "device.read_item(7)  # type: ignore[arg-type]\n"
        "device.read_item.aio('1/1/1').value  # type: ignore[attr-defined]\n"
        "device.output = b''  # type: ignore[attr-defined]\n"
    )
    # In strict mode, a mistake that mypy does not find is an error: an unused "ignore".
    run("-m", "mypy", "--strict", "mistakes.py", *scripts, folder=tmp_path)


def test_the_step_response_is_plotted(tmp_path):
    output = run(ROOT / EXAMPLES / "step_response.py", "plot.png", folder=tmp_path)
    settled = [float(value) for value in re.findall(r"settled at (\S+)", output)]
    assert settled == pytest.approx([0, 100, 40], abs=0.5)
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
