fm_add_benchmark(mechatrolink exchange.c)
