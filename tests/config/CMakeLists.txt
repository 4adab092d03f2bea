fm_add_test(plant test_plant.c ../core/toy.c)
fm_add_fuzzer(plant fuzz_plant.c)
