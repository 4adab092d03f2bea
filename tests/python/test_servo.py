"""Servos, alone and in groups."""

import asyncio
import struct

import pytest

import fieldmaster
from fieldmaster import Mode, Status
from fieldmaster.servo import Command, Inputs, Monitor, Result, Trigger

RATES = {"speed": 100_000, "acceleration": 1_000_000}


@pytest.fixture
def table(simulation):
    axis = dict(network="motion", profile="servo", group="table", cycle="4ms", max_step=1000)
    plant = simulation(
        {
            "networks": {"motion": {"type": "mechatrolink", "interface": "sim", "cycle": "2ms"}},
            "devices": {"x": axis | {"address": 0x41}, "y": axis | {"address": 0x42}},
        }
    )
    plant.mode = Mode.RUN
    for servo in plant.servos.values():
        servo.on()
    return plant


def test_homing_and_positioning(table):
    x = table.servos["x"]
    assert x.status.energised and not x.status.homed
    x.home(**RATES)
    assert x.status.homed
    x.move_to(-20_000, **RATES)
    table.advance(0.1)
    assert x.position == x.monitor(Monitor.CPOS) == -20_000
    assert x.status.result is Result.COMPLETED and Inputs.PSET in x.status.inputs
    x.set_position(7)
    table.advance(0.1)
    assert x.position == 7


def test_latches_monitors_and_the_brake(table):
    x = table.servos["x"]
    with pytest.raises(fieldmaster.NotFoundError, match="LPOS2 of x has not been selected"):
        x.monitor(Monitor.LPOS2)
    x.select_monitor(6, Monitor.LPOS2)
    x.arm_latch(2, Trigger.PHASE_C)
    x.set_brake(False)
    x.set_sensor(True)
    x.command(Command.FEED, **RATES)
    table.advance(0.5)
    assert x.status.latched == (False, True) and x.monitor(Monitor.LPOS2) == 5000
    x.pause()
    table.advance(0.5)
    assert x.status.paused
    x.stop()
    x.disarm_latch(2)


@pytest.mark.parametrize("motion", ["move_to", "follow"])
def test_a_cancelled_task_stops_its_axis(table, motion):
    x = table.servos["x"]

    async def main():
        if motion == "move_to":
            task = asyncio.create_task(x.move_to.aio(1_000_000, **RATES))
        else:
            task = asyncio.create_task(x.follow.aio(range(0, 1_000_000, 400)))
        await table.sleep.aio(0.5)
        task.cancel()
        await asyncio.wait([task])

    asyncio.run(main())
    table.advance(1)
    stopped = x.position
    table.advance(1)
    assert 10_000 < stopped == x.position < 100_000 and x.status.energised


def test_a_new_motion_ends_the_one_before(table):
    x = table.servos["x"]
    path = x.follow.start(range(0, 1_000_000, 400))
    table.advance(0.1)
    move = x.move_to.start(1_000_000, **RATES)
    table.advance(0.1)
    x.move_to(0, **RATES)
    for ended in (path, move):
        with pytest.raises(fieldmaster.CancelledError):
            ended.result()
    table.advance(0.1)
    assert x.position == 0


def test_a_path_gives_each_point_once_to_all_axes(table, tmp_path):
    points = [(100 * step, -37 * step) for step in range(1, 200)]
    with table.networks["motion"].capture(tmp_path / "path.pcap"):
        table.axis_groups["table"].follow(points)
    table.advance(0.1)
    assert tuple(servo.position for servo in table.servos.values()) == points[-1]
    assert [servo.status.missed_targets for servo in table.servos.values()] == [0, 0]
    wire = (tmp_path / "path.pcap").read_bytes()
    places = [wire.index(struct.pack("<iii", y, 0, 0)) for _, y in points]
    assert len({after - before for before, after in zip(places, places[1:])}) == 1


def test_a_jump_ends_the_path_with_the_librarys_message(table):
    with pytest.raises(ValueError, match="max_step"):
        table.axis_groups["table"].follow([(100, 100), (200, 5000), (300, 5100)])
    table.advance(0.1)
    assert table.servos["y"].position <= 100
    for points in ([], [(1,)], [(1, 2, 3)]):
        with pytest.raises(ValueError, match="one position for each axis"):
            table.axis_groups["table"].follow(points)


def test_a_lost_axis_fails_the_motion_and_halts_its_group(table):
    x, y = table.servos.values()
    move = y.move_to.start(1_000_000, **RATES)
    x.sim.unplug()
    with pytest.raises(fieldmaster.Error, match="y was halted"):
        move.result()
    table.advance(1)
    assert not y.status.energised and y.status.halted is not Status.OK
    with pytest.raises(fieldmaster.StaleError):
        x.position
    assert not x.read_status(stale=True).enabled


@pytest.mark.parametrize("ending", ["idle", "close"])
def test_idle_and_closing_end_a_path(table, ending):
    path = table.servos["x"].follow.start(range(0, 1_000_000, 400))
    table.advance(0.1)
    if ending == "idle":
        table.mode = Mode.IDLE
    else:
        table.close()
    with pytest.raises(fieldmaster.CancelledError):
        path.result()
