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

add_cli_test(usage test_usage.c)
add_cli_test(manual test_manual.c)
add_cli_test(run test_run.c NEEDS netns)
add_cli_test(watch test_watch.c NEEDS netns)
add_cli_test(doctor test_doctor.c NEEDS netns)
add_cli_test(kernel test_kernel.c NEEDS vcan)
