fm_add_test(eds-reader test_reader.c sheet.c)
fm_add_test(eds-values test_values.c sheet.c)
if(FM_BUILD_TOOLS)
    fm_add_test(eds-command test_command.c)
endif()
fm_add_fuzzer(eds fuzz_eds.c)

fm_add_test(devicenet-decoder test_decoder.c)
fm_add_fuzzer(devicenet-decoder fuzz_decoder.c)
