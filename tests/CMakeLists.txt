if(FM_BUILD_TESTS)
    add_subdirectory(support)
endif()

fm_add_subdirectories(util port core config sim decode attach devicenet flnet mechatrolink pnoz
                      dn311 tools system linuxcnc)

# Booting a kernel with CAN takes seconds, so every test that needs one shares a single boot.
get_property(vcan_tests GLOBAL PROPERTY FM_VCAN_TESTS)
if(vcan_tests)
    add_test(NAME vcan
             COMMAND ${PROJECT_SOURCE_DIR}/scripts/with-vcan sh -c
                     "status=0; for test; do \"$test\" || status=1; done; exit $status" sh
                     ${vcan_tests})
    set_tests_properties(vcan PROPERTIES TIMEOUT 600 COST 1000 LABELS slow
                         ENVIRONMENT WITH_VCAN_TIMEOUT=540)
    # The guest can write only below its working directory, and does not see the host's file locks.
    if(CMAKE_C_FLAGS MATCHES --coverage)
        set_tests_properties(vcan PROPERTIES WORKING_DIRECTORY ${PROJECT_BINARY_DIR} RUN_SERIAL ON)
    endif()
endif()

# scripts/test-portable builds it for musl. This target only gives clang-tidy its flags.
add_library(glibc_names OBJECT EXCLUDE_FROM_ALL package/glibc_names.c)
