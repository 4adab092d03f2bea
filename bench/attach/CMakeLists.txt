fm_add_benchmark(attach main.c)
