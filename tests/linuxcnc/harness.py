"""Starting and operating the sample mill, and reading HAL."""

import re
import shutil
import subprocess
import time
from pathlib import Path

import linuxcnc

SAMPLE = Path(__file__).resolve().parents[2] / "integrations/linuxcnc/sample"
PATIENCE = 30


def until(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, f"waited in vain until {what}"
        time.sleep(0.04)


def halcmd(*words):
    return subprocess.run(
        ["halcmd", *map(str, words)], stdout=subprocess.PIPE, text=True, check=True
    ).stdout


def pin(name):
    value = halcmd("getp", name).strip()
    return value == "TRUE" if value in ("TRUE", "FALSE") else float(value)


def add_veth_pair():
    for words in ("add name near type veth peer name far", "set dev near up", "set dev far up"):
        subprocess.run(["ip", "link", *words.split()], check=True)


def edit(path, pattern, replacement):
    text, count = re.subn(pattern, replacement, path.read_text(), flags=re.MULTILINE)
    assert count > 0, f"{path} has no {pattern}"
    path.write_text(text)


def copy_sample(folder):
    """The sample, without its window."""
    shutil.copytree(SAMPLE, folder, dirs_exist_ok=True)
    edit(folder / "mill.ini", "^DISPLAY = axis", "DISPLAY = dummy")
    return folder


class Mill:
    def __init__(self, folder, descriptors=()):
        self.folder = folder
        self.messages = []
        self.process = subprocess.Popen(
            ["linuxcnc", "-r", folder / "mill.ini"], stdin=subprocess.PIPE, pass_fds=descriptors
        )
        until(self._has_started, "LinuxCNC has started")
        self.command = linuxcnc.command()
        self._status = linuxcnc.stat()
        self._errors = linuxcnc.error_channel()

    def _has_started(self):
        assert self.process.poll() is None, "LinuxCNC has ended"
        components = subprocess.run(["halcmd", "show", "comp"], capture_output=True, text=True)
        return re.search(r"inihal .* ready", components.stdout) and pin("fieldmaster.ready")

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.close()

    def close(self):
        if self.process.returncode is None:
            self.process.communicate(b"\n", timeout=PATIENCE)  # the dummy display waits for this

    @property
    def status(self):
        while error := self._errors.poll():
            print("LinuxCNC:", error[1])
            self.messages.append(error[1])
        self._status.poll()
        return self._status

    @property
    def is_on(self):
        return self.status.task_state == linuxcnc.STATE_ON

    def do(self, name, *arguments):
        getattr(self.command, name)(*arguments)
        self.command.wait_complete(PATIENCE)

    def release_estop(self):
        self.do("state", linuxcnc.STATE_ESTOP)
        until(lambda: self.status.estop, "the emergency stop is set")
        self.do("feedrate", 1.0)  # the servo thread must answer this, so it has seen the stop
        self.do("state", linuxcnc.STATE_ESTOP_RESET)
        until(lambda: not self.status.estop, "the emergency stop is released")

    def switch_on(self):
        until(lambda: pin("fieldmaster.ready"), "the devices are ready")
        self.do("state", linuxcnc.STATE_ON)
        until(lambda: self.is_on, "the machine is on")
        self.run_until(
            lambda: all(pin(f"fieldmaster.{axis}.enabled") for axis in "xyz"), "the axes are on"
        )

    def home(self):
        self.do("mode", linuxcnc.MODE_MANUAL)
        self.do("teleop_enable", False)
        self.do("home", -1)
        self.run_until(lambda: all(self.status.homed[:3]), "the axes are homed")

    def start_program(self):
        self.do("mode", linuxcnc.MODE_AUTO)
        self.do("program_open", str(self.folder / "part.ngc"))
        self.command.auto(linuxcnc.AUTO_RUN, 0)
        self.run_until(lambda: not self._is_at_rest(), "the program has started")

    def finish_program(self):
        self.run_until(self._is_at_rest, "the program has ended")

    def mdi(self, line):
        self.do("mode", linuxcnc.MODE_MDI)
        self.command.mdi(line)

    def run_until(self, condition, what):
        def holds():
            assert self.is_on, f"the machine went off before {what}: {self.messages}"
            return condition()

        until(holds, what)

    def _is_at_rest(self):
        return self.status.interp_state == linuxcnc.INTERP_IDLE and self.status.inpos
