"""Each network's own requests."""

from ipaddress import IPv4Address

import pytest

import fieldmaster
from fieldmaster import Mode, devicenet, flnet, mechatrolink, pnoz


def test_devicenet(plant):
    line = plant.devicenet["line"]
    assert line.request(5, 0x0E, 1, 1, b"\x02") == b"\x02\x00"
    survey = line.survey(10)
    assert survey.sizes[devicenet.Connection.POLL] == devicenet.Sizes(inputs=3, outputs=3)
    assert (survey.address, survey.owner) == (10, None)
    assert line.bus_status.state is devicenet.BusState.ERROR_ACTIVE
    assert 0 < line.device_status(plant.devices["valves"]).timeout < 10
    with pytest.raises(fieldmaster.StateError):
        line.trigger()
    with pytest.raises(fieldmaster.StateError):
        line.restart()


def test_a_devicenet_slave_describes_itself():
    slave = {
        "networks": {
            "up": {"type": "devicenet", "interface": "sim", "role": "slave", "address": 7}
        },
        "devices": {"us": {"network": "up", "address": 7, "inputs": 2, "outputs": 4}},
    }
    with fieldmaster.Simulation(slave, start=False) as plant:
        assert "[IO_Info]" in plant.devicenet["up"].format_eds()


def test_a_drive_runs_in_both_directions(plant):
    drive = fieldmaster.Drive(plant.devices["drive"], extended=True, speed_scale=3)
    plant.mode = Mode.RUN
    drive.stop()
    plant.advance(1)
    drive.run(-570.875)
    assert plant.devices["drive"].outputs == bytes.fromhex("6200d711")
    plant.advance(20)
    status = drive.status
    assert status.running_reverse and status.at_reference and abs(status.speed) == 570.875
    assert status.state is fieldmaster.drive.DriveState.ENABLED
    with pytest.raises(ValueError, match="cannot tell drive to run at 5000"):
        drive.run(5000)
    plant.devices["drive"].sim.inputs = b"\x00\x63\x00\x00"
    plant.advance(0.1)
    assert drive.status.state == 0x63


def test_an_eds_is_plain_data(plant, tmp_path):
    eds = fieldmaster.load_eds(plant.devices["drive"].setting("eds"))
    assert eds.device_type == 2 and {20, 21, 70, 71} <= {each.instance for each in eds.assemblies}
    by_path = {(each.class_id, each.attribute): each for each in eds.parameters}
    current = by_path[0x28, 6]
    assert (current.name, current.type, current.unit) == ("Rated Current", "UINT", "A")
    assert (current.default, current.scale) == (80, 0.1)
    assert by_path[0x29, 5].choices == {0: "Local", 1: "Network"}
    with pytest.raises(fieldmaster.ConfigError, match="absent.eds"):
        fieldmaster.load_eds(tmp_path / "absent.eds")


def test_flnet_tables_and_memory(plant):
    cell = plant.flnet["cell"]
    assert (cell.ring.phase, cell.ring.members) == (flnet.Phase.IN_RING, 2)
    robot = cell.member(2)
    assert robot.joined and robot.area2 == flnet.Range(64, 2)
    assert isinstance(robot.ip, IPv4Address) and flnet.LinkStatus.DATA_VALID in robot.link_status
    plant.devices["robot"].sim.inputs = b"abcdef"
    plant.advance(0.1)
    assert cell.common_memory(2, 64, 2) == b"cdef"
    with pytest.raises(fieldmaster.StaleError, match=r"words 64\+3 of area 2"):
        cell.common_memory(2, 64, 3)
    assert cell.common_memory(2, 64, 3, stale=True) == b"cdef\0\0"
    cell.set_upper_status(flnet.UpperStatus.WARNING | 0x123)
    plant.advance(0.1)
    assert cell.member(10).upper_status == 0x2123
    assert cell.log["tokens_reissued"] == 0 and cell.deviations == []


def test_flnet_requests(plant):
    cell = plant.flnet["cell"]
    plant.mode = Mode.RUN
    cell.write(2, flnet.Space.WORDS, 4, b"\x01\x02\x03\x04")
    assert cell.read(2, flnet.Space.WORDS, 5, 2) == b"\x03\x04"
    assert cell.echo(2, b"hello") == b"hello"
    cell.write_parameters(2, name="ARM")
    parameters = cell.read_parameters(2)
    assert (parameters.name, parameters.area1) == ("ARM", flnet.Range(16, 1))
    assert cell.read_profile(2).vendor
    cell.clear_log(2)
    assert cell.read_log(2).keys() == cell.log.keys()
    for request, running in ((cell.stop, False), (cell.run, True)):
        request(2)
        plant.advance(0.1)
        assert (flnet.UpperStatus.RUNNING in cell.member(2).upper_status) is running
    with pytest.raises(ValueError, match="a subcode has 6 bytes"):
        cell.send_vendor(2, "ACME", b"1")


def test_flnet_serves_memory_and_receives_messages(simulation):
    ring = {"type": "flnet", "interface": "sim:ring"}
    plant = simulation({"networks": {"a": ring | {"address": 1}, "b": ring | {"address": 2}}})
    a, b = plant.flnet.values()
    plant.mode = Mode.RUN
    block = b.serve(flnet.Space.BYTES, 0x100, b"abcd", writable=True)
    block.write(b"Z", 3)
    a.write(2, flnet.Space.BYTES, 0x100, b"X")
    assert block.read() == a.read(2, flnet.Space.BYTES, 0x100, 4) == b"XbcZ"
    a.send(2, 10001, b"hello")
    a.send_vendor(flnet.ALL_NODES, "ACME", b"123456", b"data")
    write, transparent, vendor = b.messages(timeout=1)
    assert (write.address, write.data) == (0x100, b"X")
    assert transparent == flnet.Message(1, False, 10001, 0, "", b"", b"hello")
    assert (vendor.to_all, vendor.vendor, vendor.subcode) == (True, "ACME", b"123456")
    asked = a.transact.start(2, 200, 250, b"question")
    assert next(b.messages()).data == b"question"
    b.send(1, 250, b"answer")
    assert asked.result() == b"answer"
    with pytest.raises(ValueError, match="do not lie within"):
        block.write(b"ZZ", 3)
    b.withdraw(flnet.Space.BYTES, 0x100)
    with pytest.raises(fieldmaster.Error):
        a.read(2, flnet.Space.BYTES, 0x100, 4)


def test_mechatrolink(plant):
    motion = plant.mechatrolink["motion"]
    info = motion.info(3)
    assert (info.bytes, info.profile) == (48, 0x30)
    assert int.from_bytes(motion.read_id(3, 1), "little") == info.vendor
    motion.write_parameter(3, 9, b"\x01\x02", mechatrolink.Store.DEVICE_STORED)
    assert motion.read_parameter(3, 9, 2, mechatrolink.Store.DEVICE_STORED) == b"\x01\x02"
    motion.write_memory(3, 8, 2, b"abcd")
    assert motion.read_memory(3, 8, 2, 2) == b"abcd"
    motion.configure(3)
    assert motion.command(3, 0x00)[0] == 0x00
    assert motion.read_alarms(3) == []
    motion.clear_alarms(3)


def test_pnoz(plant):
    safety = plant.pnoz["safety"]
    plant.devices["guard"].sim.inputs = bytes(range(16))
    plant.advance(0.5)
    io = safety.read_virtual_io()
    assert io.outputs == bytes(range(16)) and pnoz.Leds.RUN in io.leds
    assert safety.leds(plant.devices["guard"]) == io.leds
    assert safety.read_module_info("base").type_name.startswith("PNOZ m")
    assert len(safety.read_module_io("base").system_leds) == 6
    assert safety.read_project().created.year > 2000
    assert list(safety.read_diagnostics(5, 3)) == [5, 6, 7]
    assert safety.read_enables() <= set(range(1, 101))
    assert safety.read_advanced_data("right1")[0] == pnoz.Value(
        5, 12500, 12500, "axis1_frequency", "mHz"
    )
    assert safety.read_interface("communication").virtual_outputs == bytes(range(16))
    for absent in (safety.read_safetynet, safety.read_connection):
        with pytest.raises(fieldmaster.NotFoundError):
            absent()
    with pytest.raises(fieldmaster.NotFoundError):
        safety.read_segment(250, 0)
    with pytest.raises(ValueError, match="none of base, right1"):
        safety.read_module_io("top")


def test_the_connected_device_of_a_pnoz_m_b1(simulation):
    plant = simulation(
        {
            "networks": {"safety": {"type": "pnoz", "interface": "sim"}},
            "devices": {"guard": {"network": "safety", "sim_model": "b1"}},
        }
    )
    plant.advance(3)
    assert plant.pnoz["safety"].read_connection().ip == IPv4Address("192.0.2.12")
