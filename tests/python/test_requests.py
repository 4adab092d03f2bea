"""Blocking, asyncio and cancellation, in real time where threads and descriptors matter."""

import asyncio
import os
import threading

import pytest

import fieldmaster
from fieldmaster import Mode, Status

ABSENT = 0x20


def test_the_three_forms_give_the_same_answer(running):
    motion = running.mechatrolink["motion"]
    motion.write_parameter(3, 7, b"\x34\x12", timeout=60)
    assert motion.read_parameter(3, 7, 2, timeout=60) == b"\x34\x12"
    assert motion.read_parameter.start(3, 7, 2, timeout=60).result() == b"\x34\x12"
    assert asyncio.run(motion.read_parameter.aio(3, 7, 2, timeout=60)) == b"\x34\x12"


def test_asyncio_goes_on_while_a_request_waits(running):
    async def main():
        running.devices["valves"].sim.unplug()
        task = asyncio.create_task(running.mechatrolink["motion"].read_id.aio(3, 1, timeout=60))
        await asyncio.sleep(0.02)
        assert not task.done()
        running.devices["valves"].sim.plug_in()
        return await task

    assert len(asyncio.run(main())) == 4


def test_a_cancelled_write_that_had_not_left_never_does(plant):
    line = plant.devicenet["line"]
    before = line.read_attribute(5, 0x28, 1, 7)

    async def main():
        ahead = [line.read_attribute.start(5, 1, 1, 7) for _ in range(20)]
        write = asyncio.create_task(line.write_attribute.aio(5, 0x28, 1, 7, b"\x34\x12"))
        await asyncio.sleep(0)
        write.cancel()
        with pytest.raises(asyncio.CancelledError):
            await write
        await ahead[-1].aio()

    asyncio.run(main())
    plant.advance(1)
    assert line.read_attribute(5, 0x28, 1, 7) == before != b"\x34\x12"
    line.write_attribute(5, 0x28, 1, 7, b"\x34\x12")
    assert line.read_attribute(5, 0x28, 1, 7) == b"\x34\x12"


def test_another_thread_can_cancel_a_blocking_wait(running):
    pending = running.sleep.start(600)
    timer = threading.Timer(0.02, pending.cancel)
    timer.start()
    with pytest.raises(fieldmaster.CancelledError):
        pending.result()
    timer.join()


def test_cancelling_too_late_keeps_the_result(plant):
    pending = plant.devicenet["line"].read_attribute.start(5, 1, 1, 2)
    plant.advance(1)
    pending.cancel()
    assert pending.result() == b"\x02\x00"


def test_going_idle_and_closing_cancel_requests(plant):
    line = plant.devicenet["line"]
    plant.mode = Mode.RUN
    line.read_attribute.start(5, 1, 1, 7)
    write = line.write_attribute.start(5, 0x28, 1, 7, b"\x34\x12")
    plant.mode = Mode.IDLE
    with pytest.raises(fieldmaster.CancelledError, match="went idle"):
        write.result()
    read = line.read_attribute.start(ABSENT, 1, 1, 7)
    plant.close()
    with pytest.raises(fieldmaster.CancelledError):
        read.result()


def test_failures_carry_the_message_and_the_code(plant):
    line = plant.devicenet["line"]
    with pytest.raises(fieldmaster.RefusedError, match="attribute not supported") as raised:
        line.read_attribute(5, 1, 1, 99)
    assert (raised.value.status, raised.value.code) == (Status.REFUSED, 0x14FF)
    with pytest.raises(fieldmaster.Error) as raised:
        line.read_attribute(ABSENT, 1, 1, 1)
    assert raised.value.status is Status.NO_RESPONSE
    with pytest.raises(TimeoutError):
        line.read_attribute(ABSENT, 1, 1, 1, timeout=0)
    with pytest.raises(ValueError, match="64"):
        line.read_attribute(64, 1, 1, 1)


def test_a_full_network_says_so_and_recovers(plant):
    line = plant.devicenet["line"]
    open_requests = [line.read_attribute.start(5, 1, 1, 2) for _ in range(128)]
    with pytest.raises(fieldmaster.BusyError):
        line.read_attribute(5, 1, 1, 2)
    assert {each.result() for each in open_requests} == {b"\x02\x00"}


def test_requests_leave_no_descriptor_behind(plant):
    line = plant.devicenet["line"]
    before = len(os.listdir("/proc/self/fd"))
    kept = [line.read_attribute.start(5, 1, 1, 2) for _ in range(20)]
    for _ in range(20):
        line.read_attribute.start(5, 1, 1, 2)  # and dropped at once
    for each in kept:
        each.result()
    plant.advance(1)
    assert len(os.listdir("/proc/self/fd")) <= before


def test_tasks_share_the_events_until_the_master_closes(running):
    list(running.events(0))

    async def collect():
        return [event async for event in running.events()]

    async def main():
        readers = asyncio.gather(collect(), collect())
        await asyncio.sleep(0.01)
        running.mode = Mode.RUN
        await running.sleep.aio(0.01)
        await asyncio.to_thread(running.close)
        return await asyncio.wait_for(readers, 60)

    first, second = asyncio.run(main())
    messages = [event.message for event in first + second]
    assert messages.count("run: outputs are live") == messages.count("stopped") == 1


def test_threads_do_not_undo_each_others_signals(running):
    def count():
        for level in range(256):
            running.signals["level"].value = level

    counter = threading.Thread(target=count)
    counter.start()
    while counter.is_alive():
        for value in (0, 1):
            running.signals["clamp"].value = value
            assert running.signals["clamp"].value == value
    counter.join()
    assert running.signals["level"].value == 255
