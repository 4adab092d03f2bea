fm_add_test(devicenet-decoder test_decoder.c)
fm_add_test(devicenet-decoder-traffic test_decoder_traffic.c)
fm_add_fuzzer(devicenet-decoder fuzz_decoder.c COVERS src/devicenet/decode)
