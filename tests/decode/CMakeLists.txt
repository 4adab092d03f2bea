fm_add_test(decode-readers test_readers.c)
if(FM_BUILD_TESTS AND FM_BUILD_TOOLS)
    fm_add_test(decode-command test_command.c)
    add_dependencies(test-decode-command fieldmaster_cli)
endif()

fm_add_fuzzer(decode-capture fuzz_capture.c COVERS src/decode)
