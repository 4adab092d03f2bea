fm_add_example(dn311 host.c)
fm_add_example(dn311-file file_host.c)
