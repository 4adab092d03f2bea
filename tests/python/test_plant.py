"""Plants, data, modes, events and statistics."""

import datetime
import math
import pickle
import re
from pathlib import Path

import pytest

import fieldmaster
from fieldmaster import EventKind, Mode, State, Status

HEADERS = Path(__file__).resolve().parents[2] / "include/fieldmaster"


def test_a_master_starts_idle_and_its_handles_are_mappings(plant):
    assert plant.mode is Mode.IDLE
    assert list(plant.networks) == ["line", "cell", "motion", "safety"]
    assert list(plant.devices) == ["valves", "drive", "me", "robot", "io", "guard"]
    valves = plant.devices["VALVES"]
    assert (valves.name, valves.address, valves.input_size, valves.output_size) == (
        "valves",
        10,
        3,
        3,
    )
    assert valves.network is plant.devicenet["line"]
    assert (valves.state, valves.error) == (State.ONLINE, None)
    assert valves.setting("connection") == "poll" and valves.setting("eds") is None
    assert "line" not in plant.flnet and 5 not in plant.devices
    with pytest.raises(KeyError, match="no device is named 'valve'; there are: valves, drive"):
        plant.devices["valve"]


def test_outputs_are_sent_in_run_mode_only(plant):
    valves = plant.devices["valves"]
    valves.outputs = b"\x01\x02\x03"
    plant.advance(0.1)
    assert not valves.sim.live and valves.outputs == b"\x01\x02\x03"
    plant.mode = Mode.RUN
    plant.advance(0.1)
    assert valves.sim.live and valves.sim.outputs == valves.inputs == b"\x01\x02\x03"
    valves.mode = Mode.IDLE
    plant.advance(0.1)
    assert not valves.sim.live and plant.devices["drive"].mode is Mode.RUN


def test_signals_are_scaled_and_leave_their_neighbours_alone(plant):
    plant.signals["clamp"].value = True
    plant.signals["set_pressure"].value = 466.0
    assert plant.devices["valves"].outputs == b"\x01\x34\x12"
    plant.signals["pressure"].simulate(12.5)
    plant.signals["clamped"].simulate(True)
    plant.advance(0.1)
    assert plant.devices["valves"].inputs == b"\x01\x7d\x00"
    assert plant.signals["clamped"].value is True
    assert (plant.signals["pressure"].value, plant.signals["pressure"].unit) == (12.5, "kPa")


@pytest.mark.parametrize("value", [-1, 6554, math.nan, math.inf])
def test_a_value_that_does_not_fit_changes_nothing(plant, value):
    with pytest.raises(ValueError, match="set_pressure cannot hold"):
        plant.signals["set_pressure"].value = value
    assert plant.devices["valves"].outputs == bytes(3)


def test_wide_and_floating_signals(simulation, valves_plant):
    valves_plant["devices"]["valves"]["outputs"] = 12
    output = {"device": "valves", "direction": "output"}
    valves_plant["signals"] = {
        "total": output | {"type": "u64", "description": "Parts made"},
        "ratio": output | {"type": "real", "byte": 8},
    }
    plant = simulation(valves_plant)
    total, ratio = plant.signals.values()
    total.raw, ratio.value = 2**64 - 2, 1.5
    assert plant.devices["valves"].outputs.hex() == "feffffffffffffff" "0000c03f"
    assert (total.raw, total.type, total.description) == (2**64 - 2, "u64", "Parts made")
    with pytest.raises(OverflowError):
        total.raw = -1
    with pytest.raises(ValueError, match="ratio is no integer"):
        ratio.raw


def test_mistaken_writes_are_refused(plant):
    valves = plant.devices["valves"]
    with pytest.raises(fieldmaster.ArgumentError, match="take 3 bytes, not 1"):
        valves.outputs = b"\x01"
    with pytest.raises(TypeError):
        valves.outputs = 3
    with pytest.raises(AttributeError, match="'output'"):
        valves.output = b"\x01\x02\x03"
    with pytest.raises(fieldmaster.ArgumentError, match="pressure is an input"):
        plant.signals["pressure"].value = 1
    with pytest.raises(ValueError):
        plant.mode = "run"


def test_stale_inputs_raise_unless_asked_for(plant):
    valves = plant.devices["valves"]
    valves.sim.inputs = b"\x01\x7d\x00"
    plant.advance(0.1)
    valves.sim.unplug()
    plant.advance(10)
    with pytest.raises(fieldmaster.StaleError, match="valves is offline") as raised:
        valves.inputs
    assert raised.value.status is Status.STALE
    with pytest.raises(fieldmaster.StaleError):
        plant.signals["pressure"].value
    snapshot = valves.snapshot()
    assert not snapshot.valid and snapshot.age == pytest.approx(10, abs=0.05)
    assert plant.signals["pressure"].value_in(snapshot.data) == 12.5
    assert valves.error.status is Status.NO_RESPONSE
    with pytest.raises(TimeoutError, match="after 2 s, valves is offline"):
        plant.wait_online(timeout=2)
    valves.sim.plug_in()
    valves.wait_online()
    assert valves.held and valves.inputs == b"\x01\x7d\x00"


def test_keep_alive_holds_outputs_up_only_while_it_is_called(simulation, valves_plant):
    devices = valves_plant["devices"]
    devices["valves"]["output_timeout"] = datetime.timedelta(milliseconds=200)
    devices["unwritten"] = devices["valves"] | {"address": 4, "output_timeout": "10s"}
    plant = simulation(valves_plant)
    valves = plant.devices["valves"]
    assert valves.output_timeout == 0.2
    plant.mode = Mode.RUN
    valves.outputs = b"\x01\x00"
    for _ in range(10):
        plant.advance(0.1)
        assert valves.sim.outputs == b"\x01\x00"
        plant.keep_alive()
    plant.advance(0.3)
    assert valves.sim.outputs == b"\x00\x00" and valves.expired
    assert plant.devices["unwritten"].expired  # keep_alive() has not switched it on
    assert [each.device for each in plant.events(0) if each.status is Status.EXPIRED] == ["valves"]


def test_the_watchdog_idles_the_master_for_good(simulation, valves_plant):
    plant = simulation(valves_plant)
    plant.watchdog = 0.2
    plant.mode = Mode.RUN
    for _ in range(5):
        plant.advance(0.1)
        plant.keep_alive()
    assert plant.mode is Mode.RUN
    plant.advance(0.3)
    plant.keep_alive()
    assert plant.mode is Mode.IDLE


def test_a_group_is_written_and_read_as_one(simulation, valves_plant):
    devices = valves_plant["devices"]
    devices["valves"]["group"] = "both"
    devices["more"] = devices["valves"] | {"address": 4}
    plant = simulation(valves_plant)
    group = plant.groups["both"]
    plant.mode = Mode.RUN
    group.outputs = b"\x01\x02\x03\x04"
    plant.advance(0.1)
    assert group.inputs == group.outputs == b"\x01\x02\x03\x04"
    assert plant.devices["more"].sim.outputs == b"\x03\x04"
    plant.devices["more"].sim.unplug()
    plant.advance(10)
    with pytest.raises(fieldmaster.StaleError, match="more is offline"):
        group.inputs


def test_events_come_in_order_and_end_with_the_master(plant):
    assert any(each.device == "valves" and each.state is State.ONLINE for each in plant.events(0))
    before = plant.now
    plant.devices["valves"].sim.unplug()
    event = next(plant.events())
    assert (event.kind, event.network, event.device) == (EventKind.DEVICE, "line", "valves")
    assert event.status is Status.NO_RESPONSE and before < event.time <= plant.now
    start = plant.now
    list(plant.events(timeout=3))
    assert plant.now == pytest.approx(start + 3)
    plant.close()
    assert list(plant.events())[-1].kind is EventKind.STOPPED


def test_events_that_nobody_takes_are_bounded_and_the_loss_is_told(simulation, valves_plant):
    plant = simulation(valves_plant)
    list(plant.events(0))
    for _ in range(2050):
        plant.mode = Mode.RUN
        plant.mode = Mode.IDLE
        plant.advance(1e-6)
    first, *rest = plant.events(0)
    assert first.status is Status.OVERFLOW and first.message.startswith("4 events were lost")
    assert len(rest) == 4096


def test_statistics_count_cycles_and_drops(simulation, valves_plant):
    plant = simulation(valves_plant)
    network = plant.networks["motion"]
    network.reset_statistics()
    plant.advance(10)
    statistics = network.statistics
    assert statistics.period == pytest.approx(0.004)
    assert statistics.cycles == 2500 == sum(statistics.lateness.values())
    assert math.inf in statistics.lateness and statistics.overruns == 0
    assert 0 < statistics.cycle_mean < 0.004 and not any(statistics.drops.values())
    network.simulate_faults(duplicate=0.5, seed=1)
    plant.advance(1)
    assert any(network.statistics.drops.values())
    plant.stall(0.1)
    plant.advance(0.1)
    assert network.statistics.overruns > 0


def test_a_simulation_needs_no_interface_and_repeats_exactly(valves_plant):
    valves_plant["networks"]["motion"]["interface"] = "eth-absent"

    def run():
        with fieldmaster.Simulation(valves_plant) as plant:
            plant.advance(10)
            assert plant.now == 10 and plant.devices["valves"].online
            return list(plant.events(0))

    assert run() == run()


def test_the_host_can_be_the_clock(valves_plant):
    valves_plant["networks"]["motion"]["clock"] = "host"
    with fieldmaster.Simulation(valves_plant) as plant:
        for _ in range(200):
            plant.exchange(0.003)
            plant.stall(0.003)
        assert plant.devices["valves"].online


def test_a_capture_holds_every_frame(plant, tmp_path):
    line = plant.networks["line"]
    plant.devices["valves"].outputs = b"\xa1\xb2\xc3"
    plant.mode = Mode.RUN
    line.reset_statistics()
    with line.capture(tmp_path / "line.pcap") as capture:
        plant.advance(20)  # more than the library's ring holds
    frames = list(fieldmaster.decode(tmp_path / "line.pcap"))
    statistics = line.statistics
    assert capture.lost == 0 and len(frames) == statistics.frames_sent + statistics.frames_received
    assert b"\xa1\xb2\xc3" in (tmp_path / "line.pcap").read_bytes()
    assert {frame.source for frame in frames if frame.kind == "poll_response"} == {5, 10}


def test_a_capture_that_cannot_be_written_says_so(plant, tmp_path):
    with pytest.raises(fieldmaster.ConfigError, match="No such file"):
        plant.networks["line"].capture(tmp_path / "absent/line.pcap")
    with pytest.raises(fieldmaster.ConfigError, match="absent.pcap"):
        next(fieldmaster.decode(tmp_path / "absent.pcap"))


def test_mistakes_in_a_file_carry_the_librarys_message(tmp_path):
    path = tmp_path / "plant.ini"
    path.write_text("[network n]\ntype = pnoz\ninterface = sim\n[device d]\nnetwrok = n\n")
    with pytest.raises(fieldmaster.ConfigError, match=r"plant\.ini:\d") as raised:
        fieldmaster.Master(path)
    copy = pickle.loads(pickle.dumps(raised.value))
    assert (copy.status, copy.message) == (Status.BAD_CONFIG, str(raised.value))


@pytest.mark.parametrize(
    "keys, message",
    [
        ({"inptus": 2}, r"plant\['devices'\]\['valves'\]\['inptus'\]: .*did you mean \"inputs\""),
        ({"profile": "io\n[device x]"}, "cannot hold a double quote or a line break"),
        ({"a = b": 1}, "without spaces"),
        ({"address": None}, "cannot be NoneType"),
    ],
)
def test_mistakes_in_a_dict_name_their_place(valves_plant, keys, message):
    valves_plant["devices"]["valves"] |= keys
    with pytest.raises(fieldmaster.ConfigError, match=message):
        fieldmaster.Master(valves_plant)


def test_a_dict_keeps_what_would_be_a_comment_in_a_file(simulation, valves_plant):
    valves_plant["signals"]["level"]["unit"] = "°C ; # x"
    assert simulation(valves_plant).signals["level"].unit == "°C ; # x"


def test_a_disabled_device_is_not_waited_for(simulation, valves_plant):
    devices = valves_plant["devices"]
    devices["spare"] = devices["valves"] | {"address": 4, "enabled": False}
    assert simulation(valves_plant).devices["spare"].state is State.OFFLINE


def test_every_request_of_the_library_is_wrapped():
    headers = "".join(path.read_text() for path in HEADERS.glob("*.h"))
    requests = re.findall(r"FM_API fm_status (fm_\w+)\([^;]*fm_reply_fn", headers)
    package = "".join(path.read_text() for path in Path(fieldmaster.__file__).parent.glob("*.py"))
    assert len(requests) > 30 and [name for name in requests if f'"{name}"' not in package] == []


def test_every_status_of_the_library_has_a_name():
    names = re.findall(r"^ +FM_ERR_(\w+) =", (HEADERS / "base.h").read_text(), re.MULTILINE)
    assert [status.name for status in Status] == ["OK", *names]
