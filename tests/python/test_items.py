"""Items by name, and discovery, on every network."""

import asyncio
import socket

import pytest

import fieldmaster


def test_eds_parameters_by_name(plant):
    drive = plant.devices["drive"]
    item = drive.read_item("Rated Current")
    assert (item.value, item.data) == (8.0, b"\x50\x00") and "8.0 A" in str(item)
    assert drive.read_item("1/1/7:string").value == "DNET64"
    assert drive.write_item("rated_current", 12.5).data == b"\x7d\x00"
    assert drive.write_item("Network Control", "Local").data == b"\x00"
    assert drive.write_item("0x28/1/7:hex", b"\x90\x01").data == b"\x90\x01"
    assert drive.write_item("0x28/1/7:u16", 230.0).value == 230
    with pytest.raises(fieldmaster.NotFoundError, match="Rated Curent"):
        drive.read_item("Rated Curent")
    with pytest.raises(ValueError):
        drive.write_item("Motor Type", 11)


def test_items_of_the_other_networks(plant):
    plant.devices["io"].write_item("7:u16", 513)
    assert plant.devices["io"].read_item("7:u16").data == b"\x01\x02"
    profile = plant.devices["robot"].read_item("profile")
    assert profile.details["vendor"] == plant.flnet["cell"].read_profile(2).vendor
    assert (
        plant.pnoz["safety"].read_project().name in plant.devices["guard"].read_item("project").text
    )


def test_more_reads_than_a_network_serves_at_once_wait_their_turn(plant):
    drive = plant.devices["drive"]

    async def main():
        return await asyncio.gather(*(drive.read_item.aio("Speed Scale") for _ in range(10)))

    assert [item.value for item in asyncio.run(main())] == [3] * 10


@pytest.mark.parametrize("network, addresses", [("line", {5, 10}), ("cell", {2}), ("motion", {3})])
def test_discovery_on_a_running_plant(plant, network, addresses):
    list(plant.events(0))
    assert addresses <= {finding.address for finding in plant.networks[network].discover()}
    assert all(device.online for device in plant.devices.values())


def test_findings_make_a_plant_file(plant_file, tmp_path):
    with fieldmaster.Simulation(plant_file, commissioning=True) as plant:
        findings = plant.networks["line"].discover()
        assert not plant.devices["valves"].online
    path = tmp_path / "found.ini"
    path.write_text("\n".join(finding.plant for finding in findings))
    with fieldmaster.Simulation(path) as found:
        found.wait_online()
        assert {each.address: each.input_size for each in found.devices.values()} == {5: 4, 10: 3}


def test_discovery_without_a_plant():
    ours, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    played = {
        "networks": {"line": {"type": "devicenet", "interface": f"fd:{theirs.fileno()}"}},
        "devices": {"valves": {"network": "line", "address": 10, "inputs": 2}},
    }
    with ours, theirs, fieldmaster.Simulators(played):
        findings = fieldmaster.discover("devicenet", f"fd:{ours.fileno()}", address=63)
    assert [each.address for each in findings if each.address is not None] == [10]
