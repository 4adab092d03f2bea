fm_add_test(devicenet-slave test_slave.c ../helpers.c)
