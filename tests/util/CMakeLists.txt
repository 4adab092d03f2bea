fm_add_test(util test_util.c)
fm_add_test(json test_json.c)
