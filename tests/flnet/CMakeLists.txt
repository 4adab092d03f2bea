foreach(name codec join token cyclic client server rings wireshark)
    fm_add_test(flnet-${name} test_${name}.c stage.c)
endforeach()
fm_add_test(flnet-udp test_udp.c NEEDS netns)

if(FM_BUILD_TESTS AND FM_BUILD_TOOLS AND FM_BUILD_EXAMPLES)
    fm_add_test(flnet-processes test_processes.c stage.c NEEDS netns)
    fm_add_test(flnet-command test_command.c NEEDS netns)
    add_dependencies(test-flnet-processes fieldmaster_cli)
    add_dependencies(test-flnet-command fieldmaster_cli example-flnet example-flnet-messages)
endif()

fm_add_fuzzer(flnet-decoder fuzz_decoder.c)
fm_add_fuzzer(flnet-engine fuzz_engine.c)
