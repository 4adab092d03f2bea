fm_add_test(util test_util.c)
