"""Attaching to a running controller."""

import asyncio

import pytest

import fieldmaster
from fieldmaster import Mode, State, Status

PLANT = """
[master]
attach = {}
[network motion]
type = mechatrolink
interface = sim
cycle = 4ms
timeout = 5s
[device valves]
network = motion
address = 3
inputs = 2
outputs = 2
[signal clamp]
device = valves
direction = output
bit = 1
[signal level]
device = valves
direction = output
byte = 1
type = u8
"""


@pytest.fixture
def access():
    return "write"


@pytest.fixture
def path(tmp_path, access):
    (tmp_path / "plant.ini").write_text(PLANT.format(access))
    return tmp_path / "plant.ini"


@pytest.fixture
def controller(path):
    with fieldmaster.Master(path) as master:
        master.wait_online(timeout=60)
        master.devices["valves"].outputs = b"\x01\x05"
        master.mode = Mode.RUN
        yield master


@pytest.fixture
def view(controller, path):
    with fieldmaster.Attachment(path) as attachment:
        yield attachment


def test_another_process_reads_the_controller(controller, path, spawn, until):
    until(controller, lambda: controller.devices["valves"].inputs == b"\x01\x05")
    child = spawn(
        f"""
        with fieldmaster.Attachment({str(path)!r}) as plant:
            print(plant.mode, plant.devices["valves"].inputs.hex(), plant.signals["level"].value)
        """
    )
    assert child.communicate(timeout=60) == ("Mode.RUN 0105 5.0\n", "")


def test_each_read_is_current(controller, view, until):
    valves = view.devices["valves"]
    assert (valves.state, valves.error, valves.address) == (State.ONLINE, None, 3)
    cycles = view.networks["motion"].statistics.cycles
    controller.devices["valves"].sim.inputs = b"\x12\x34"
    until(controller, lambda: controller.devices["valves"].inputs == b"\x12\x34")
    assert valves.inputs == b"\x12\x34" and view.networks["motion"].statistics.cycles > cycles
    controller.mode = Mode.IDLE
    assert any(event.message.startswith("idle") for event in view.events(timeout=60))


def test_items_and_captures_go_through_the_controller(view, tmp_path):
    valves = view.devices["valves"]

    async def read_twice():
        return await asyncio.gather(*(valves.read_item.aio("7:u16", 60) for _ in range(2)))

    with view.networks["motion"].capture(tmp_path / "view.pcap"):
        valves.write_item("7:u16", 513, timeout=60)
        assert [item.value for item in asyncio.run(read_twice())] == [513, 513]
    assert any("PRM_WR" in frame.text for frame in fieldmaster.decode(tmp_path / "view.pcap"))


def test_discovery_goes_through_the_controller(tmp_path):
    path = tmp_path / "safety.ini"
    network = "[network safety]\ntype = pnoz\ninterface = sim\n"
    path.write_text(f"[master]\nattach = read\n{network}[device guard]\nnetwork = safety\n")
    with fieldmaster.Master(path) as controller, fieldmaster.Attachment(path) as view:
        controller.wait_online(timeout=60)
        findings = view.networks["safety"].discover()
        assert findings and findings == controller.networks["safety"].discover()


def test_forces_add_up_and_end(controller, view, until):
    driven = controller.devices["valves"].sim
    view.force("clamp", True)
    view.force("level", 0x80)
    until(view, lambda: driven.outputs == b"\x03\x80")
    view.release("valves")
    until(view, lambda: driven.outputs == b"\x01\x05")
    view.force_outputs("valves", b"\xff\xff", mask=b"\x80\x00")
    until(view, lambda: driven.outputs == b"\x81\x05")
    view.close()
    until(controller, lambda: driven.outputs == b"\x01\x05")


def test_what_would_change_only_the_copy_is_refused(view):
    with pytest.raises(fieldmaster.StateError, match="belongs to the controller"):
        view.signals["level"].value = 1
    with pytest.raises(fieldmaster.StateError):
        view.mode = Mode.IDLE
    with pytest.raises(fieldmaster.StateError):
        view.devices["valves"].mode = Mode.IDLE


@pytest.mark.parametrize("access", ["read"])
def test_read_access_cannot_force(view):
    with pytest.raises(fieldmaster.Error) as raised:
        view.force("clamp", True)
    assert raised.value.status is Status.PERMISSION


def test_an_absent_gone_or_closed_controller_is_an_error(controller, view, path, tmp_path):
    with pytest.raises(fieldmaster.NotFoundError):
        fieldmaster.Attachment(tmp_path / "other.ini")
    valves = view.devices["valves"]
    controller.close()
    with pytest.raises(fieldmaster.Error) as raised:
        valves.inputs
    assert raised.value.status is Status.LINK_DOWN
    view.close()
    with pytest.raises(fieldmaster.ClosedError):
        valves.inputs


def test_ctrl_c_as_a_request_is_accepted_does_not_mix_up_replies(controller, path, spawn):
    for item, value in (("7:u16", 7), ("8:u16", 8)):
        controller.devices["valves"].write_item(item, value, timeout=60)
    child = spawn(
        f"""
        from fieldmaster._host import Host
        locked = Host.locked

        def interrupted(host, name, *arguments):  # as by a signal that came during the C call
            result = locked(host, name, *arguments)
            if b"7:u16" in arguments:
                raise KeyboardInterrupt
            return result

        Host.locked = interrupted
        with fieldmaster.Attachment({str(path)!r}) as plant:
            for item in ("7:u16", "8:u16") * 5:
                try:
                    print(plant.devices["valves"].read_item(item, 60).value)
                except KeyboardInterrupt:
                    print(end="interrupted ")
        """
    )
    assert child.communicate(timeout=60) == ("interrupted 8\n" * 5, "")


@pytest.mark.parametrize("closed", ["capture", "view"])
def test_a_capture_has_the_frames_since_the_last_call(controller, view, tmp_path, closed):
    capture = view.networks["motion"].capture(tmp_path / "view.pcap")
    controller.devices["valves"].write_item("7:u16", 513, timeout=60)
    (capture if closed == "capture" else view).close()
    assert capture.lost == 0
    assert any("PRM_WR" in frame.text for frame in fieldmaster.decode(tmp_path / "view.pcap"))


def test_a_capture_counts_the_frames_that_the_controller_left_out(tmp_path, until):
    path = tmp_path / "busy.ini"
    stations = (f"[device d{n}]\nnetwork = motion\naddress = {n}\n" for n in range(4, 34))
    path.write_text(PLANT.format("read") + "".join(stations))
    with fieldmaster.Master(path) as controller, fieldmaster.Attachment(path) as view:
        network = controller.networks["motion"]
        with view.networks["motion"].capture(tmp_path / "view.pcap") as capture:
            network.reset_statistics()
            until(controller, lambda: network.statistics.frames_sent > 10_000)  # more than 2 MiB
            statistics = network.statistics
    written = sum(1 for _ in fieldmaster.decode(tmp_path / "view.pcap"))
    assert capture.lost > 0
    assert written + capture.lost >= statistics.frames_sent + statistics.frames_received
