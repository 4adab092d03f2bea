fm_add_example(devicenet scanner.c)
