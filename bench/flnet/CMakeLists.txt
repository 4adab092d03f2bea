fm_add_benchmark(flnet bench.c)
