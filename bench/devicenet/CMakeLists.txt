fm_add_benchmark(devicenet main.c)
