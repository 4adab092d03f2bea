fm_add_example(instruments gas_step.c)
