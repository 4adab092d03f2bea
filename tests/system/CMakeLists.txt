fm_add_test(soak soak/test_soak.c soak/invariants.c)
fm_add_test(stalls test_stalls.c)
fm_add_test(sockets test_sockets.c NEEDS netns)
fm_add_test(host-period test_host_period.c NEEDS netns)
fm_add_test(common-examples test_examples.c NEEDS netns)
fm_add_test(no-memory test_no_memory.c NEEDS netns)

if(FM_BUILD_TESTS)
    target_link_options(test-soak PRIVATE LINKER:--wrap=sim_drive_outputs)
    target_link_options(test-no-memory PRIVATE
                        LINKER:--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=strdup)
endif()
