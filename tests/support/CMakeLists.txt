pkg_check_modules(FM_CMOCKA REQUIRED IMPORTED_TARGET GLOBAL cmocka)

add_library(fieldmaster_test_support STATIC allocations.c items.c process.c real_time.c spy.c
            test.c virtual_plant.c)
target_include_directories(fieldmaster_test_support PUBLIC ..)
target_link_libraries(fieldmaster_test_support
                      PUBLIC fieldmaster_internal PkgConfig::FM_CMOCKA Threads::Threads)
target_compile_definitions(fieldmaster_test_support PUBLIC
                           FM_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
                           FM_BIN_DIR="${PROJECT_BINARY_DIR}/bin")

if(FM_SANITIZE MATCHES "address|thread|leak")
    target_compile_definitions(fieldmaster_test_support PRIVATE FM_SANITIZED_HEAP)
endif()
