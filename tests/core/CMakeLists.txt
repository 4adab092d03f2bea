fm_add_test(util test_util.c)
fm_add_test(scheduler test_scheduler.c)
fm_add_test(wire test_wire.c)
