"""The component by itself, under halcmd: what it refuses, and its arithmetic."""

import subprocess
import time

import pytest
from harness import add_veth_pair, halcmd, pin, until

import fieldmaster

PLANT = """
[network motion]
type = mechatrolink
interface = sim
cycle = 4ms
timeout = 2s
[device x]
network = motion
address = 0x41
profile = servo
max_step = 30000
[device io]
network = motion
address = 3
[signal level]
device = io
direction = output
type = u8
[device spare]
network = motion
address = 4
enabled = no
"""


@pytest.fixture
def load(tmp_path):
    """Gives load(plant, period), which returns whether the component loaded."""
    log = tmp_path / "log"

    def load(plant=PLANT, period=4_000_000):
        (tmp_path / "plant.ini").write_text(plant)
        (tmp_path / "test.hal").write_text(
            f"loadrt threads name1=servo period1={period}\n"
            "loadrt fieldmaster plant=plant.ini\n"
            "addf fieldmaster.update servo\n"
            "start\n"
        )
        with log.open("w") as output:
            command = ["halcmd", "-f", "test.hal"]
            return not subprocess.call(command, cwd=tmp_path, stdout=output, stderr=output)

    load.log = log.read_text
    yield load
    halcmd("unload", "all")  # with the thread still running
    until(lambda: subprocess.call(["pgrep", "-x", "rtapi_app"]), "LinuxCNC has ended")


def switch_on():
    until(lambda: pin("fieldmaster.ready"), "the devices are ready")
    halcmd("setp", "fieldmaster.x.enable", True)
    halcmd("setp", "fieldmaster.enable", True)
    until(lambda: pin("fieldmaster.x.enabled"), "the axis is on")


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("max_step", "max_stpe", 'plant.ini:11: unknown key "max_stpe"'),
        ("level", "a_signal_whose_name_is_too_long_for_hal", "shorten the name"),
        ("max_step = 30000", "cycle = 8ms", "x must get a target in every period"),
    ],
)
def test_a_mistake_in_the_plant_is_named(load, old, new, message):
    assert not load(PLANT.replace(old, new))
    assert message in load.log()


def test_the_period_must_be_the_cycle(load):
    assert load(period=2_000_000)
    until(lambda: pin("fieldmaster.x.valid") and pin("fieldmaster.io.valid"), "all is online")
    halcmd("setp", "fieldmaster.enable", True)
    until(lambda: pin("fieldmaster.fault"), "there is a fault")
    assert not pin("fieldmaster.running") and not pin("fieldmaster.ready")
    assert "cycle = 4ms, but the thread's period is 2000000 ns" in load.log()


@pytest.mark.parametrize(
    "name, value, message",
    [
        ("out.level", 256, "signal level cannot hold 256"),
        ("x.position-cmd", 30001, "max_step"),
        ("x.position-cmd", 1e300, "no usable number"),
    ],
)
def test_a_command_that_cannot_be_sent_stops_the_machine(load, name, value, message):
    assert load()
    switch_on()
    halcmd("setp", f"fieldmaster.{name}", value)
    until(lambda: pin("fieldmaster.fault") and not pin("fieldmaster.x.enabled"), "it has stopped")
    assert message in load.log() and pin("fieldmaster.x.position-fb") == 0

    halcmd("setp", f"fieldmaster.{name}", 0)
    time.sleep(0.1)
    assert not pin("fieldmaster.running"), "it restarted by itself"
    halcmd("setp", "fieldmaster.enable", False)
    switch_on()
    assert not pin("fieldmaster.fault") and not pin("fieldmaster.x.fault")


def test_a_servo_may_be_declared_by_its_profiles_number(load):
    assert load(PLANT.replace("profile = servo", "profile = 0x10"))
    switch_on()
    assert "fieldmaster.io.position-cmd" not in halcmd("show", "pin")


def test_a_negative_scale_turns_the_axis_round(load):
    assert load()
    halcmd("setp", "fieldmaster.x.scale", -1000)
    switch_on()
    halcmd("setp", "fieldmaster.x.position-cmd", 12.345)
    until(lambda: pin("fieldmaster.x.position-fb") == 12.345, "the axis is there")


@pytest.fixture
def drive(tmp_path):
    """Axis x behind a veth pair, left 1000 counts short of where its position wraps."""
    add_veth_pair()
    for end in ("near", "far"):
        (tmp_path / f"{end}.ini").write_text(PLANT.replace("= sim", f"= {end}"))
    with fieldmaster.Simulators(tmp_path / "far.ini") as devices:
        with fieldmaster.Master(tmp_path / "near.ini") as master:
            master.wait_online(timeout=30)
            master.mode = fieldmaster.Mode.RUN
            master.servos["x"].set_position(2**31 - 1000)
        yield devices.devices["x"].sim


def test_positions_go_on_past_32_bits_and_switches_have_pins(drive, load):
    assert load(PLANT.replace("= sim", "= near"))
    until(lambda: pin("fieldmaster.x.valid"), "the axis is there")
    # halcmd shows seven digits, so the comparison is made within HAL.
    halcmd("loadrt", "sum2")
    halcmd("addf", "sum2.0", "servo")
    halcmd("net", "feedback", "fieldmaster.x.position-fb", "sum2.0.in0")
    halcmd("setp", "sum2.0.offset", -(2**31))
    halcmd("setp", "fieldmaster.x.position-cmd", 2**31 + 2000)
    until(lambda: pin("sum2.0.out") == -1000, "the feedback is the drive's position")
    switch_on()
    until(lambda: pin("sum2.0.out") == 2000, "the axis has crossed the wrap")

    switches = ("home-switch", "positive-limit", "negative-limit")
    for bit, closed in enumerate(switches, 1):
        drive.inputs = bytes([0, 0, 0, 0, 1 << bit]).ljust(28, b"\0")
        until(
            lambda: [name for name in switches if pin(f"fieldmaster.x.{name}")] == [closed],
            f"only {closed} is set",
        )
