"""The sample mill with its devices in this process: servos over veth, DeviceNet over a socket."""

import math
import socket
import struct
import subprocess
import time

import linuxcnc
import pytest
from harness import Mill, add_veth_pair, copy_sample, edit, halcmd, pin, until

import fieldmaster

COUNTS_PER_MM = 10_000
STATIONS = (0x41, 0x42, 0x43)
INTERPOLATE = 0x34

SAMPLER = """
loadrt sampler depth=30000 cfg=fff
addf sampler.0 servo-thread
net x-command => sampler.0.pin.0
net y-command => sampler.0.pin.1
net z-command => sampler.0.pin.2
setp sampler.0.enable false
# Without a real-time kernel either process may be held up, and then the cycle must wait.
setp fieldmaster.time-limit 250
"""


def write_plant(path, text, can, ethernet):
    path.write_text(text)
    edit(path, r"(type = devicenet\ninterface = )sim", rf"\1fd:{can.fileno()}")
    edit(path, r"(type = mechatrolink\ninterface = )sim", rf"\1{ethernet}")
    edit(path, r"max_missed = \d+", "max_missed = 60")
    return path


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    folder = copy_sample(tmp_path_factory.mktemp("mill"))
    add_veth_pair()
    near, far = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    text = (folder / "plant.ini").read_text()
    write_plant(folder / "plant.ini", text, near, "near")
    edit(folder / "mill.hal", r"\Z", SAMPLER)
    # Stale feedback must not stop the machine before the component has had its say.
    edit(folder / "mill.ini", r"FERROR = \d+", "FERROR = 50")
    devices = fieldmaster.Simulators(write_plant(folder / "devices.ini", text, far, "far"))
    with near, far, devices, Mill(folder, [near.fileno()]) as mill:
        yield mill, devices


@pytest.fixture
def devices(bench):
    return {name: device.sim for name, device in bench[1].devices.items()}


@pytest.fixture
def mill(bench):
    """Switched on and homed."""
    mill = bench[0]
    mill.release_estop()
    mill.switch_on()
    mill.home()
    mill.messages.clear()
    return mill


def live(devices):
    """The spindle is sent its idle_outputs as data, so it is live while it is told to run."""
    spindle = {"spindle"} if devices["spindle"].outputs[0] & 3 else set()
    return spindle | {name for name, each in devices.items() if name != "spindle" and each.live}


def packets(path):
    data, offset = path.read_bytes(), 24
    while offset < len(data):
        (length,) = struct.unpack_from("=I", data, offset + 8)
        yield data[offset + 16 : offset + 16 + length]
        offset += 16 + length


def targets_on_wire(path):
    """One point for each cycle. This reads the bytes itself, without the library's decoder."""
    cycles = []
    for packet in packets(path):
        destination, source = struct.unpack_from("<HH", packet)
        if destination == 0xFFFF:
            cycles.append({})
        elif cycles and source == 1 and packet[8] == INTERPOLATE:
            assert destination not in cycles[-1]
            (cycles[-1][destination],) = struct.unpack_from("<i", packet, 8 + 12)
    return [tuple(cycle[station] for station in STATIONS) for cycle in cycles[:-1]]


def commanded_by_linuxcnc():
    count = int(pin("sampler.0.curr-depth"))
    assert pin("sampler.0.overruns") == 0
    lines = subprocess.check_output(["halsampler", "-n", str(count)], text=True).splitlines()
    return [tuple(float(word) * COUNTS_PER_MM for word in line.split()) for line in lines]


def while_moving(points):
    """The points from the last before the first movement to the end of the last, from the start."""
    moved = [i for i in range(1, len(points)) if math.dist(points[i - 1], points[i]) > 10]
    first = points[0]
    return [tuple(a - b for a, b in zip(each, first)) for each in points[moved[0] : moved[-1]]]


def test_every_setpoint_reaches_the_wire_once(bench, mill, devices, tmp_path):
    assert all(pin(f"fieldmaster.{axis}.homed") for axis in "xyz")
    devices["io"].inputs = b"\x00\x00"
    with bench[1].networks["motion"].capture(tmp_path / "motion.pcap") as capture:
        halcmd("setp", "sampler.0.enable", True)
        time.sleep(0.1)
        mill.start_program()
        mill.run_until(lambda: devices["io"].outputs == b"\x01\x64", "the clamp is told to close")
        time.sleep(0.5)
        assert not pin("spindle.0.on"), "the program did not wait for the input"
        devices["io"].inputs = b"\x01\x00"
        running = bytes.fromhex("6100c012")  # forward, at 600 r/min in eighths
        mill.run_until(lambda: devices["spindle"].outputs == running, "the spindle is told to run")
        mill.finish_program()
        halcmd("setp", "sampler.0.enable", False)
        time.sleep(0.1)
    assert capture.lost == 0 and mill.messages == []

    # No stall excuses a failure from here on. This line tells scripts/test-linuxcnc so.
    print("judging the setpoints")
    targets = targets_on_wire(tmp_path / "motion.pcap")
    # Home is an index pulse, and the simulated drives have one at 5000 + 10000 n.
    assert all(position % 10_000 == 5_000 for position in targets[0])
    sent, commanded = while_moving(targets), while_moving(commanded_by_linuxcnc())
    assert len(sent) == len(commanded) > 700
    assert max(map(math.dist, sent, commanded)) < 1  # rounding; a period is up to 1000 counts

    arc = [(x, y) for x, y, z in sent if z == -COUNTS_PER_MM]
    # LinuxCNC's cubic smoothing cuts inside by step^2 / (6 radius) = 1.2 counts; rounding adds 0.7.
    assert max(abs(math.hypot(x, y) - 5 * COUNTS_PER_MM) for x, y in arc) < 2
    steps = [math.dist(*pair) for pair in zip(arc[40:-40], arc[41:])]
    assert len(steps) > 400 and steps == pytest.approx([600] * len(steps), abs=2)  # F900 for 4 ms


def test_pulling_one_axis_stops_them_all(bench, mill, devices):
    mill.mdi("M3 S100 G1 X90 Y90 Z90 F600")
    mill.run_until(lambda: mill.status.actual_position[1] > 1, "the axes are moving")
    assert live(devices) == {"io", "spindle", "x", "y", "z"}
    devices["y"].unplug()
    until(lambda: not mill.is_on and not live(devices), "the machine is off, and all is idle")
    assert pin("fieldmaster.fault") and not pin("fieldmaster.running")
    assert pin("fieldmaster.y.fault")
    until(lambda: pin("fieldmaster.y.state") == 0, "the axis is shown as offline")
    assert not any(pin(f"fieldmaster.{name}") for name in ("y.valid", "y.homed", "ready"))
    stopped = pin("fieldmaster.x.position-fb")
    assert stopped < 20 and any("motion/y" in message for message in mill.messages)

    devices["y"].plug_in()
    until(lambda: pin("fieldmaster.ready"), "the axis is back")
    time.sleep(0.2)
    assert not live(devices) and pin("fieldmaster.x.position-fb") == stopped


def test_a_lost_io_block_stops_the_machine(mill, devices):
    assert not pin("fieldmaster.fault")
    devices["io"].unplug()
    until(lambda: not mill.is_on and not live(devices) - {"io"}, "the machine is off and idle")
    assert pin("fieldmaster.fault") and not pin("fieldmaster.io.valid")
    devices["io"].plug_in()


def test_machine_off_is_idle_without_a_fault(mill, devices):
    mill.mdi("M4 S300")
    mill.run_until(lambda: pin("fieldmaster.spindle.speed-fb") == -300, "the spindle is reversing")
    assert pin("fieldmaster.spindle.at-speed") and pin("fieldmaster.spindle.speed-fb-rps") == -5
    mill.do("state", linuxcnc.STATE_OFF)
    until(lambda: not live(devices), "all is idle")
    assert not pin("fieldmaster.fault") and pin("fieldmaster.ready")


@pytest.mark.parametrize("name", ["z", "spindle"])
def test_a_drives_alarm_stops_the_machine_until_it_is_reset(mill, devices, name):
    devices[name].set_alarms(0x710)
    until(lambda: not mill.is_on and not live(devices), "the machine is off, and all is idle")
    devices[name].set_alarms(0)
    time.sleep(0.3)
    assert pin(f"fieldmaster.{name}.fault")
    mill.release_estop()
    until(lambda: not pin(f"fieldmaster.{name}.fault"), "the fault is reset")
    mill.switch_on()


def test_quitting_leaves_the_devices_idle(mill, devices):
    mill.mdi("M3 S100")
    mill.run_until(lambda: live(devices) == {"io", "spindle", "x", "y", "z"}, "all is live")
    mill.close()
    assert mill.process.returncode == 0 and not live(devices)
