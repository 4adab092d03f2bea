fm_add_example(drive run_up.c)
