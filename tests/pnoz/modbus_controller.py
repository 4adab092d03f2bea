"""A PNOZmulti 2 as a pymodbus server, with the registers that the manual lists and no others.

    modbus_controller.py PORT

The addresses are copied from the manual's tables, and the values are its examples where it has any.
"""
import sys

from pymodbus.datastore import ModbusServerContext, ModbusSlaveContext, ModbusSparseDataBlock
from pymodbus.server import StartTcpServer

NAME = [ord(letter) for letter in "Presse \u00c4"] + [0xFFFF] + [0] * 8
INPUT_REGISTERS = {
    0: [0x0102, 0, 0, 0, 0, 0, 0, 0],  # virtual inputs
    511: [0x0018, 0x0021, 0, 0, 0, 0, 0, 0, 0x8000],  # LEDs, virtual outputs
    1024: [0x0104, 0x8000, 0x0001, 0, 0x003F, 0, 0xF000, 0, 0, 0, 0, 0, 0, 0x3000],  # base unit
    1258: [0x0002] + [0] * 13,  # right module 12
    1348: [0x0001, 0, 0x0004, 0],  # left module 1
    1354: [0x0001, 0, 0, 0, 0, 0x8000],  # its SafetyNET p inputs
    1366: [0x0008, 0, 0, 0],  # left module 2
    1456: [0x0100, 0, 0, 0, 0, 0, 0, 0x8000],  # fieldbus module: inputs, outputs, LEDs
    1468: [0x0002, 0, 0, 0, 0, 0, 0x0001, 0],
    1480: [0x30F0],
    1486: [0x0004, 0, 0, 0, 0, 0, 0, 0],  # communication module: inputs, outputs
    1498: [0, 0, 0, 0, 0, 0, 0, 0x4000],
    1760: [0x0010] + [0] * 13,  # ST module
    2048: [0xA0B1, 0xA2B3] + [0] * 97 + [0xAEBF],  # diagnostic words
    2150: [0x0101, 0, 0, 0, 0, 0, 0x0008],  # enable flags
    4096: [0xA1B2, 0x3C5A],  # project
    4102: [0x1C0B, 0x1403, 0x1D0C, 0x1404, 0x0E19, 0x0001],
    4108: NAME,
    8192: [0x000B, 0xC804, 0x0001, 0xE240, 0x0060, 0x0014, 0x0203, 0x0204, 0x5A01, 0x5A02],
    8204: [0x0001, 0xA122, 0, 0, 0, 0],
    8246: [0x000B, 0xC82E] + [0] * 8,  # device data: right 2, left 4, fieldbus, communication, ST
    8570: [0x000B, 0xC84A] + [0] * 8,
    8624: [0x000B, 0xC829, 0, 0, 0x0083] + [0] * 5,
    8642: [0x000B, 0xC822] + [0] * 8,
    8928: [0x000B, 0xC886] + [0] * 8,
    14000: [0x0101, 0xC000, 0x020C, 0x01F6, 0xC001, 0, 0x0101, 0x0102, 0x0304, 0x0506, 0x0708,
            0x0500, 0x0006, 0x2354, 0x0001, 0xE240, 0, 0],  # connected device
    16618: [0x0006, 0x8000, 0x0001, 0x0041, 0xC090, 0x0000, 0x00FF, 0, 0, 0x0055, 0x3F00, 0,
            0x0077, 0, 0x0009, 0xFFFF, 0, 0],  # advanced data of right module 12
}


class Controller(ModbusSlaveContext):
    """Function 23 reads input registers, but writes holding registers (section 6.4.2)."""

    def validate(self, function, address, count=1):
        return super().validate(4 if function == 23 else function, address, count)

    def getValues(self, function, address, count=1):
        return super().getValues(4 if function == 23 else function, address, count)


def block(runs):
    return ModbusSparseDataBlock(
        {first + i: value for first, values in runs.items() for i, value in enumerate(values)})


controller = Controller(co=block({0: [0] * 128}), hr=block({0: [0] * 8, 255: [0]}),
                        ir=block(INPUT_REGISTERS), di=block({8192: [0] * 128}), zero_mode=True)
StartTcpServer(context=ModbusServerContext(slaves=controller, single=True),
               address=("127.0.0.1", int(sys.argv[1])), allow_reuse_address=True)
