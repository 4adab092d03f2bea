foreach(subject alarms config decoder halts link requests servo simulator stations timing wireshark)
    fm_add_test(mechatrolink-${subject} test_${subject}.c line.c)
endforeach()
fm_add_test(mechatrolink-ethernet test_ethernet.c line.c NEEDS netns)
if(FM_BUILD_TESTS AND FM_BUILD_TOOLS AND FM_BUILD_EXAMPLES)
    fm_add_test(mechatrolink-command test_command.c NEEDS netns)
    add_dependencies(test-mechatrolink-command fieldmaster_cli example-mechatrolink
                     example-mechatrolink-circle example-mechatrolink-link)
endif()

fm_add_fuzzer(mechatrolink-decoder fuzz_decoder.c)
fm_add_fuzzer(mechatrolink-engines fuzz_engines.c)
