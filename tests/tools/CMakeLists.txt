if(FM_BUILD_FUZZERS)
    pkg_check_modules(FM_FUZZED_MODBUS REQUIRED IMPORTED_TARGET libmodbus)
    set(command ${PROJECT_SOURCE_DIR}/tools/fieldmaster)
    fm_add_fuzzer(modbus-server fuzz_modbus.c ${command}/modbus/request.c
                  COVERS tools/fieldmaster/modbus/request.c)
    target_include_directories(fuzz-modbus-server PRIVATE ${command})
    target_link_libraries(fuzz-modbus-server PRIVATE PkgConfig::FM_FUZZED_MODBUS)

    set(doctor tools/fieldmaster/verbs/doctor)
    fm_add_fuzzer(netlink fuzz_netlink.c ${command}/verbs/doctor/rule.c
                  ${command}/verbs/doctor/ruleset.c
                  COVERS src/util/netlink.c src/util/can_link.c src/port/udp/address_table.c
                         ${doctor}/rule.c ${doctor}/ruleset.c)
    target_include_directories(fuzz-netlink PRIVATE ${command})
    target_link_options(fuzz-netlink PRIVATE LINKER:--wrap=socket,--wrap=send,--wrap=recv)
endif()

if(NOT FM_BUILD_TESTS OR NOT TARGET fieldmaster_cli)
    return()
endif()

function(add_cli_test name)
    fm_add_test(cli-${name} support.c ${ARGN})
    target_link_libraries(test-cli-${name} PRIVATE PkgConfig::FM_JANSSON)
    add_dependencies(test-cli-${name} fieldmaster_cli)
endfunction()

set(support ${PROJECT_SOURCE_DIR}/tools/fieldmaster/support)
add_cli_test(parts test_parts.c ${support}/output.c ${support}/session.c ${support}/output_queue.c
             ${support}/thread.c ${support}/values.c)
target_include_directories(test-cli-parts PRIVATE ${support}/..)

add_cli_test(usage test_usage.c NEEDS netns)
add_cli_test(manual test_manual.c)
add_cli_test(run test_run.c NEEDS netns)
add_cli_test(attach test_attach.c NEEDS netns)
add_cli_test(watch test_watch.c NEEDS netns)
add_cli_test(doctor test_doctor.c NEEDS netns)
add_cli_test(kernel test_kernel.c NEEDS vcan)

# Debian's own Python is the one that has pymodbus.
add_test(NAME cli-modbus
         COMMAND ${PROJECT_SOURCE_DIR}/scripts/with-netns /usr/bin/python3
                 ${CMAKE_CURRENT_SOURCE_DIR}/test_modbus.py)
set_tests_properties(cli-modbus PROPERTIES TIMEOUT 300 LABELS slow
                     ENVIRONMENT FIELDMASTER=$<TARGET_FILE:fieldmaster_cli>)
