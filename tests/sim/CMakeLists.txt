fm_add_test(wire test_wire.c)
