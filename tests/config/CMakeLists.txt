fm_add_test(plant test_plant.c ../core/toy.c)
fm_add_fuzzer(plant fuzz_plant.c)
fm_add_test(signal-list test_signal_list.c ../core/toy.c)
fm_add_fuzzer(signal-list fuzz_signal_list.c)
