"""However a script ends, outputs go idle; and whatever it does, the interpreter survives."""

import ctypes
import gc
import inspect
import os
import signal
import socket
import threading
from pathlib import Path

import pytest

import fieldmaster
from fieldmaster import Mode


def can_plant(descriptor):
    return {
        "networks": {"line": {"type": "devicenet", "interface": f"fd:{descriptor}"}},
        "devices": {
            "valves": dict(
                network="line", address=10, connection="poll", inputs=2, outputs=2, epr="30s"
            )
        },
    }


ENDINGS = {
    "end": "",
    "exception": "raise RuntimeError('the bench is on fire')",
    "killed": "import os; os._exit(0)",
    "exit": "raise SystemExit(3)",
    "ctrl_c": "plant.sleep(600)",
    "ctrl_c_in_asyncio": "import asyncio; asyncio.run(plant.sleep.aio(600))",
    "dropped": "del plant; input()",
    "dropped_in_cycle": "import gc; a = [plant]; a.append(a); del a, plant; gc.collect(); input()",
    "daemon_thread": """
        import threading
        def write():
            while True:
                plant.devices["valves"].outputs = b"\\x01\\x02"
        threading.Thread(target=write, daemon=True).start()
    """,
}


def test_every_ending_leaves_outputs_idle(spawn, until):
    """The device is played here, and its own watchdog is far longer than the test's patience."""
    benches = {}
    for name, ending in ENDINGS.items():  # side by side, as each spends 2 s on its MAC ID check
        ours, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        start = f"""
            plant = fieldmaster.Master({can_plant(theirs.fileno())})
            plant.devices["valves"].outputs = b"\\x01\\x02"
            plant.mode = fieldmaster.Mode.RUN
            input()
            print("ending")
        """
        child = spawn(start, ending, descriptors=[theirs.fileno()])
        benches[name] = (child, fieldmaster.Simulators(can_plant(ours.fileno())), ours, theirs)

    for name, (child, devices, ours, theirs) in benches.items():
        with ours, theirs, devices:
            valves = devices.devices["valves"].sim
            until(devices, lambda: valves.live and valves.outputs == b"\x01\x02")
            print(file=child.stdin, flush=True)
            assert child.stdout.readline() == "ending\n"
            if name == "killed":  # no code runs, which shows that only ours idles the others
                child.wait(timeout=60)
                devices.sleep(0.1)
                assert valves.live
                continue
            if name.startswith("ctrl_c"):
                child.send_signal(signal.SIGINT)
            until(devices, lambda: not valves.live, timeout=30)
            assert valves.outputs == b"\x00\x00", name
            _, errors = child.communicate("\n" if name.startswith("dropped") else None, timeout=60)
            expected = {"exception": 1, "exit": 3}.get(name, -2 if "ctrl_c" in name else 0)
            assert child.returncode == expected, errors


def test_the_cycle_goes_on_while_python_holds_the_gil(running):
    network = running.networks["motion"]
    before = network.statistics.cycles
    ctypes.PyDLL(None).usleep(1_000_000)  # PyDLL keeps the GIL during the call
    assert network.statistics.cycles - before > 20


def loop_threads():
    names = (task / "comm" for task in Path("/proc/self/task").iterdir())
    return sum(name.read_text() == "fieldmaster\n" for name in names)


def test_a_handle_keeps_its_master_running_and_the_last_one_closes_it(valves_plant):
    gc.collect()
    gc.disable()
    try:
        descriptors = len(os.listdir("/proc/self/fd"))
        valves = fieldmaster.Master(valves_plant).devices["valves"]
        valves.wait_online(timeout=60)
        with pytest.raises(fieldmaster.Error):
            valves.network.read_id(3, 0xFF, timeout=0)
        host = valves._session.host
        assert loop_threads() == 1 and not host.closed
        del valves
        assert host.closed
        del host
        assert len(os.listdir("/proc/self/fd")) <= descriptors + 1
    finally:
        gc.enable()


def handles_of(plant):
    kinds = (plant.networks, plant.devices, plant.signals, plant.groups)
    sims = [device.sim for device in plant.devices.values()]
    return [plant, *sims, *(handle for kind in kinds for handle in kind.values())]


def public_members(handle):
    return (name for name in dir(type(handle)) if not name.startswith("_"))


def use(handle, name, value):
    """Reads and sets a property, or calls a method with `value` for each argument."""
    member = getattr(handle, name)
    if isinstance(getattr(type(handle), name), property):
        setattr(handle, name, value)
        return
    parameters = inspect.signature(member).parameters.values()
    arguments = {each.name: value for each in parameters if each.default is each.empty}
    getattr(member, "start", member)(**arguments)


@pytest.fixture
def everything(simulation, plant_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = plant_file.read_text().replace("../..", str(plant_file.parents[2]))
    text += "[device x]\nnetwork = motion\naddress = 4\nprofile = servo\ngroup = table\n"
    Path("plant.ini").write_text(text)
    return simulation("plant.ini")


def test_handles_kept_after_close_raise(everything):
    handles = handles_of(everything)
    valves, block = handles[0].devices["valves"], everything.flnet["cell"].serve(0, 0, b"ab")
    everything.close()
    everything.close()
    for action in (lambda: valves.inputs, lambda: valves.read_item("1/1/1"), block.read):
        with pytest.raises(fieldmaster.ClosedError, match="the master is closed"):
            action()
    for handle in handles:
        for name in public_members(handle):
            try:
                use(handle, name, 1)
            except (fieldmaster.Error, TypeError, ValueError, AttributeError):
                pass


def test_no_argument_crashes_the_interpreter(everything):
    values = [None, -1, 0, 1, 2, 3, 255, 2**31, 2**70, float("nan"), "", "x\0", "é" * 5000, b""]
    values += [b"\xff" * 5000, [], [[]], object(), everything.devices["guard"]]
    everything.mode = Mode.RUN
    for handle in handles_of(everything):
        for name in set(public_members(handle)) - {"close", "advance", "stall", "exchange"}:
            for value in values:
                try:
                    use(handle, name, value)
                except (fieldmaster.Error, TypeError, ValueError, AttributeError, OverflowError):
                    pass
        everything.advance(0.01)
    everything.close()
    assert list(everything.events())[-1].kind is fieldmaster.EventKind.STOPPED


def test_a_master_that_is_not_started_refuses_politely(plant_file):
    with fieldmaster.Simulation(plant_file, start=False) as plant:
        with pytest.raises(fieldmaster.StateError, match="not been started"):
            plant.devices["valves"].inputs
        for handle in handles_of(plant):
            for name in set(public_members(handle)) - {"close", "start", "capture"}:
                try:
                    use(handle, name, 1)
                except (fieldmaster.Error, TypeError, ValueError, AttributeError):
                    pass


def test_closing_under_busy_threads_gives_them_closed_errors(running):
    valves, motion = running.devices["valves"], running.mechatrolink["motion"]
    actions = [
        valves.snapshot,
        running.keep_alive,
        lambda: motion.statistics,
        lambda: motion.read_id(3, 1),
        lambda: running.sleep(600),
    ]
    ended = []

    def repeat(action):
        while True:
            try:
                action()
            except fieldmaster.ClosedError:
                return ended.append(action)
            except fieldmaster.Error:
                pass

    threads = [threading.Thread(target=repeat, args=(action,)) for action in actions]
    threads += [threading.Timer(0.1, running.close) for _ in range(2)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(60)
    assert len(ended) == len(actions)


def test_a_forked_child_neither_uses_nor_disturbs_the_master(spawn, valves_plant):
    child = spawn(
        f"""
        import os, sys
        plant = fieldmaster.Master({valves_plant})
        plant.wait_online(timeout=60)
        plant.mode = fieldmaster.Mode.RUN
        if os.fork() == 0:
            try:
                plant.devices["valves"].inputs
            except fieldmaster.ClosedError as error:
                print(error)
            plant.close()
            sys.exit(0)
        print(os.wait()[1], plant.mode, len(plant.mechatrolink["motion"].read_id(3, 1, timeout=60)))
        """
    )
    output = "the master belongs to the parent process\n0 Mode.RUN 4\n"
    assert child.communicate(timeout=60) == (output, "")


def test_a_finalizer_that_uses_a_collected_master_gets_an_error(valves_plant):
    seen = []

    class Bench:
        def __del__(self):
            for action in (self.valves.snapshot, lambda: next(self.plant.events())):
                try:
                    action()
                except fieldmaster.ClosedError:
                    seen.append(action)

    bench = Bench()
    bench.plant, bench.itself = fieldmaster.Master(valves_plant), bench
    bench.valves = bench.plant.devices["valves"]
    del bench
    gc.collect()
    assert seen


def test_a_forgotten_capture_is_complete_at_the_end(spawn, valves_plant, tmp_path):
    child = spawn(
        f"""
        plant = fieldmaster.Simulation({valves_plant}, start=False)
        plant.networks["motion"].capture("all.pcap")
        plant.start()
        plant.advance(1)
        """
    )
    assert child.communicate(timeout=60) == ("", "")
    last = list(fieldmaster.decode(tmp_path / "all.pcap"))[-3:]
    assert "DISCONNECT" in " ".join(frame.text for frame in last)


def test_an_impossible_priority_is_an_error(valves_plant):
    with pytest.raises(fieldmaster.Error, match="priority 1000: Invalid argument"):
        fieldmaster.Master(valves_plant, priority=1000)
