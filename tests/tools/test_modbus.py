"""fieldmaster modbus against mbpoll, pymodbus and bare sockets, in a private network namespace."""

import json
import os
import signal
import socket
import subprocess
import tempfile
import time
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from pymodbus.client import ModbusTcpClient

FIELDMASTER = os.environ["FIELDMASTER"]
HOST, PORT = "127.0.0.1", 1502
STATES = 60000
PATIENCE = 60

# The simulated stations' inputs mirror their outputs.
PLANT = """
[network motion]
type = mechatrolink
interface = sim
cycle = 4ms
timeout = 5s
[device odd]
{station}address = 3
inputs = 3
outputs = 3
[device timed]
{station}address = 4
inputs = 4
outputs = 4
output_timeout = 700ms
[device absent]
{station}address = 5
inputs = 2
outputs = 2
simulate = no
[device pinned]
{station}address = 6
inputs = 2
outputs = 2
modbus_input = 100
modbus_output = 200
""".format(station="network = motion\nprofile = io\nbytes = 16\n")


def eventually(condition):
    limit = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < limit, "the condition never held"
        time.sleep(0.02)


def outcome(response):
    """The registers or bits, or else the exception code."""
    if response.isError():
        return getattr(response, "exception_code", response)
    return getattr(response, "registers", getattr(response, "bits", "done"))


def exchange(connection, request, length):
    connection.sendall(bytes.fromhex(request))
    return connection.recv(length, socket.MSG_WAITALL).hex()


class Gateway(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.plant = Path(folder.name, "plant.ini")
        self.plant.write_text(PLANT)

    def command(self, verb, *arguments):
        line = [FIELDMASTER, verb, self.plant, *arguments]
        return subprocess.run(line, capture_output=True, text=True, check=False, timeout=PATIENCE)

    def start(self, verb, *arguments, stdin=None):
        line = [FIELDMASTER, verb, self.plant, *arguments]
        process = subprocess.Popen(line, stdin=stdin, stdout=subprocess.DEVNULL,
                                   stderr=subprocess.DEVNULL)
        self.addCleanup(process.wait)
        self.addCleanup(process.kill)
        return process

    def end(self, process):
        process.terminate()
        self.assertEqual(process.wait(PATIENCE), 0)

    def connect(self):
        connection = socket.socket()
        self.addCleanup(connection.close)
        eventually(lambda: connection.connect_ex((HOST, PORT)) == 0)
        return connection

    def client(self):
        client = ModbusTcpClient(HOST, PORT, timeout=PATIENCE)
        self.addCleanup(client.close)
        self.assertTrue(client.connect())
        return client

    def serve(self, *arguments, stdin=None):
        gateway = self.start("modbus", "--listen", f"{HOST}:{PORT}", *arguments, stdin=stdin)
        self.connect()
        client = self.client()
        eventually(lambda: not client.read_input_registers(0, 4).isError())
        return gateway, client

    def run_plant(self, *arguments):
        master = self.start("run", *arguments)
        eventually(lambda: self.command("status").returncode == 0)
        return master

    def await_inputs(self, client, first, values):
        eventually(lambda: outcome(client.read_input_registers(first, len(values))) == values)

    def mbpoll(self, *arguments):
        line = ["mbpoll", "-1", "-0", "-q", "-o", "10", "-p", str(PORT), *arguments]
        done = subprocess.run(line, capture_output=True, text=True, check=False)
        return " ".join((done.stdout + done.stderr).split())

    def test_check_prints_the_map(self):
        self.assertRegex(self.command("check").stdout, r"\n  timed +2-3 +2-3 +60004-60007\n")
        devices = json.loads(self.command("check", "--json").stdout)["networks"][0]["devices"]
        self.assertEqual([device["modbus"]["input"] for device in devices], [0, 2, 4, 100])
        self.assertEqual(devices[3]["modbus"], {"input": 100, "holding": 200, "state": 60012})

        self.plant.write_text(PLANT.replace("modbus_input = 100", "modbus_input = 3"))
        devices = json.loads(self.command("check", "--json").stdout)["networks"][0]["devices"]
        self.assertEqual([device["modbus"]["input"] for device in devices], [0, 4, 6, 3])
        self.plant.write_text(PLANT.replace("simulate = no", "modbus_output = 200"))
        refused = self.command("check")
        self.assertEqual(refused.returncode, 2)
        self.assertIn("overlap those of absent", refused.stderr)

    def test_it_listens_only_where_told(self):
        for arguments in [], ["--listen", "1502"], ["--listen", ":1502"]:
            self.assertEqual(self.command("modbus", *arguments).returncode, 2)
        gateway, _ = self.serve()
        with socket.socket() as other:
            self.assertNotEqual(other.connect_ex(("127.0.0.2", PORT)), 0)
        self.assertIn("in use", self.command("modbus", "--listen", f"{HOST}:{PORT}").stderr)
        said = self.command("modbus", "--listen", f"{HOST}:0", "--duration", "1ms").stdout
        self.assertIn("without authentication", said)
        early = "modbus", "--listen", "192.0.2.1:1502", "--duration", "1ms"
        self.assertEqual(self.command(*early).returncode, 1)
        self.end(gateway)
        self.assertEqual(self.command(*early, "--wait-for-interfaces").returncode, 0)

    def test_without_the_option_it_is_idle_and_refuses_every_write(self):
        gateway, client = self.serve()
        self.assertIn("idle mode", self.command("status").stdout)
        self.assertEqual(outcome(client.write_register(0, 1)), 1)
        self.assertEqual(outcome(client.write_registers(0, [1, 2])), 1)
        self.assertEqual(outcome(client.write_coil(0, True)), 1)
        self.assertEqual(outcome(client.write_coils(0, [True, True])), 1)
        raw = self.connect()
        self.assertEqual(exchange(raw, "0001 0000 0008 01 16 0000 0000 0001", 9)[-4:], "9601")
        both = "0001 0000 000d 01 17 0000 0001 0000 0001 02 0001"
        self.assertEqual(exchange(raw, both, 9)[-4:], "9701")
        self.assertIn("Illegal function", self.mbpoll("-r", "0", HOST, "7"))

        self.assertEqual(outcome(client.read_input_registers(4, 1)), 0x0B)
        self.assertEqual(outcome(client.read_input_registers(0, 5)), 0x0B)
        self.assertEqual(outcome(client.read_discrete_inputs(64, 1)), 0x0B)
        self.assertIn("Target device failed", self.mbpoll("-t", "3", "-r", "4", HOST))
        self.assertEqual(outcome(client.read_input_registers(5, 1)), 2)
        self.assertEqual(outcome(client.read_input_registers(STATES + 15, 2)), 2)
        eventually(lambda: outcome(client.read_input_registers(STATES, 4)) == [2, 1, 0, 0])
        self.await_inputs(client, STATES + 8, [0, 0, 0, 17])
        self.end(gateway)

    def test_writes_reach_the_devices_and_expire(self):
        gateway, client = self.serve("--allow-write")
        self.assertIn("Written 2", self.mbpoll("-r", "0", HOST, "0x0201", "0xFF03"))
        self.await_inputs(client, 0, [0x0201, 0x0003])
        self.assertIn("inputs 010203", self.command("status").stdout)
        self.assertIn("[0]: 0x0201", self.mbpoll("-t", "3:hex", "-r", "0", HOST))

        self.assertFalse(client.write_coils(14, [True, False, False, True]).isError())
        self.assertFalse(client.write_coil(0, False).isError())
        self.await_inputs(client, 0, [0x4200, 0x0002])
        bits = [True, False, False, False, False, True, False, False]
        self.assertEqual(outcome(client.read_discrete_inputs(9, 8)), bits)
        self.assertEqual(outcome(client.read_coils(9, 8)), bits)
        raw = self.connect()
        masked = "0001000000080116000000ff1234"
        self.assertEqual(exchange(raw, masked, 14), masked)
        both = "0002 0000 000d 01 17 0000 0001 00c8 0001 02 beef"
        self.assertEqual(exchange(raw, both, 11), "0002000000050117021200")
        self.await_inputs(client, 100, [0xBEEF])
        self.assertEqual(outcome(client.write_registers(4, [1, 2])), 2)
        self.assertEqual(outcome(client.read_holding_registers(4, 1)), [0])

        def keeps(first, written, seen):
            client.write_registers(first, written)
            return outcome(client.read_input_registers(2, 2)) == seen

        eventually(lambda: keeps(2, [5, 6], [5, 6]))
        self.await_inputs(client, 2, [0, 0])
        eventually(lambda: keeps(2, [7], [7, 0]))  # The dead client's 6 does not come back.
        self.end(gateway)

    def test_values_from_before_a_loss_do_not_come_back(self):
        ours, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self.addCleanup(ours.close)
        self.addCleanup(theirs.close)
        line = ("[network line]\ntype = devicenet\ninterface = fd:0\n"
                "[device io]\nnetwork = line\naddress = 5\ninputs = 8\noutputs = 8\n")
        self.plant.write_text(line)
        devices = self.start("sim", stdin=theirs)
        _, client = self.serve("--allow-write", stdin=ours)
        eventually(lambda: not client.write_registers(0, [0x11, 0x22]).isError()
                   and outcome(client.read_input_registers(0, 2)) == [0x11, 0x22])
        devices.kill()
        eventually(lambda: outcome(client.read_holding_registers(0, 2)) == [0, 0])

    def test_bad_clients_hold_up_nobody(self):
        gateway, _ = self.serve()
        split = self.connect()
        split.sendall(bytes.fromhex("0007 0000 0006 01 04 00"))

        deaf = self.connect()
        deaf.settimeout(PATIENCE)
        with self.assertRaises(ConnectionError):
            while True:
                deaf.sendall(bytes.fromhex("0001 0000 0006 01 04 ea60 0010") * 100)

        def read_often(client):
            return [outcome(client.read_holding_registers(0, 2)) for _ in range(20)]

        with ThreadPoolExecutor(16) as pool:
            results = list(pool.map(read_often, [self.client() for _ in range(16)]))
        self.assertEqual(results, [[[0, 0]] * 20] * 16)
        self.assertEqual(exchange(split, "00 0001", 11), "0007000000050104020000")

        raw = self.connect()
        for request, answer in [
            ("0006 01 03 0000 0000", "8303"),
            ("0006 01 03 0000 007e", "8303"),
            ("0006 01 01 ffff 0002", "8102"),
            ("0004 01 03 0000", "8303"),
            ("0005 01 2b 0e0100", "ab01"),
        ]:
            self.assertEqual(exchange(raw, "0001 0000" + request, 9)[-4:], answer)
        raw.sendall(b"GET / H")
        self.assertEqual(raw.recv(1), b"")

        client = self.client()
        read_often(client)
        for _ in range(70):
            self.connect()
        self.assertEqual(outcome(self.client().read_holding_registers(0, 1)), [0])
        self.assertEqual(outcome(client.read_holding_registers(0, 1)), [0])
        self.end(gateway)

    def test_attached_it_gives_no_old_values_and_follows_a_restart(self):
        master = self.run_plant("--set", "odd=010203")
        refused = self.command("modbus", "--listen", f"{HOST}:{PORT}", "--allow-write")
        self.assertEqual(refused.returncode, 1)
        self.assertIn("attach = write", refused.stderr)
        gateway, client = self.serve()
        self.await_inputs(client, 0, [0x0201, 0x0003])
        self.assertEqual(outcome(client.read_holding_registers(0, 2)), [0x0201, 0x0003])

        master.send_signal(signal.SIGSTOP)
        os.waitpid(master.pid, os.WUNTRACED)
        time.sleep(0.01)
        self.assertEqual(outcome(client.read_input_registers(0, 2)), 0x0B)
        master.kill()
        master.wait()
        self.assertEqual(outcome(client.read_input_registers(0, 2)), 0x0B)
        self.run_plant("--set", "odd=040506")
        self.await_inputs(client, 0, [0x0504, 0x0006])
        self.end(gateway)

    def test_attached_writes_are_forces_that_expire(self):
        self.plant.write_text("[master]\nattach = write\n" + PLANT)
        self.run_plant("--set", "odd=010203", "--set", "timed=01000200")
        gateway, client = self.serve("--allow-write")
        self.assertFalse(client.write_coil(7, True).isError())
        self.await_inputs(client, 0, [0x0281, 0x0003])
        self.assertIn("forced bits 800000", self.command("status").stdout)

        def keeps():
            client.write_register(3, 9)
            return outcome(client.read_input_registers(2, 2)) == [1, 9]

        eventually(keeps)
        self.await_inputs(client, 2, [1, 2])
        self.end(gateway)
        eventually(lambda: "inputs 010203, outputs 010203\n" in self.command("status").stdout)


if __name__ == "__main__":
    unittest.main()
