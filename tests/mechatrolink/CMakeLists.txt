foreach(source test_config decode/test_decoder decode/test_wireshark items/test_items
        link/test_host_clock
        link/test_link link/test_silence link/test_timing servo/test_expiry servo/test_groups
        servo/test_halts servo/test_positions
        servo/test_servo sim/test_simulator station/test_age station/test_alarms
        station/test_outputs station/test_requests station/test_stations)
    string(REGEX REPLACE ".*test_" "" subject ${source})
    fm_add_test(mechatrolink-${subject} ${source}.c helpers.c)
endforeach()
fm_add_test(mechatrolink-ethernet link/test_ethernet.c NEEDS netns)
if(FM_BUILD_TESTS AND FM_BUILD_TOOLS AND FM_BUILD_EXAMPLES)
    fm_add_test(mechatrolink-command test_command.c NEEDS netns)
    # A host that stalls rightly halts the axes, so this example is tested on a virtual clock.
    add_executable(virtual-mechatrolink-circle virtual_clock.c
                   ${PROJECT_SOURCE_DIR}/examples/mechatrolink/circle.c)
    target_link_libraries(virtual-mechatrolink-circle PRIVATE fieldmaster::fieldmaster m)
    target_link_options(virtual-mechatrolink-circle PRIVATE LINKER:--wrap=fm_master_create)
    add_dependencies(test-mechatrolink-command fieldmaster_cli example-mechatrolink
                     virtual-mechatrolink-circle example-mechatrolink-link)
endif()

fm_add_fuzzer(mechatrolink-decoder decode/fuzz_decoder.c COVERS src/mechatrolink/decode)
fm_add_fuzzer(mechatrolink-engines fuzz_engines.c
              COVERS src/mechatrolink/link src/mechatrolink/station src/mechatrolink/servo
                     src/mechatrolink/codec)
