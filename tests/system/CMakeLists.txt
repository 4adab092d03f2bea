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

fm_add_fuzzer(items fuzz_items.c
              COVERS src/devicenet/items src/flnet/items src/mechatrolink/items src/pnoz/items)
if(TARGET fuzz-items)
    pkg_check_modules(FM_FUZZED_JSON REQUIRED IMPORTED_TARGET jansson)
    target_link_libraries(fuzz-items PRIVATE PkgConfig::FM_FUZZED_JSON)
    target_compile_definitions(fuzz-items PRIVATE
                               DRIVE_EDS="${PROJECT_SOURCE_DIR}/examples/drive/dnet64.eds")
endif()
