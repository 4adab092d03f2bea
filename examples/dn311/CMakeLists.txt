fm_add_example(dn311 host.c)
