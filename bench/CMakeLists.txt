add_library(fieldmaster_bench STATIC harness.c library.c process.c report.c)
target_include_directories(fieldmaster_bench PUBLIC .)
target_link_libraries(fieldmaster_bench PUBLIC fieldmaster_internal)
add_custom_target(benchmarks)

# fm_add_benchmark(NAME SOURCE...) builds bin/bench-NAME from a main() that calls bench_main(). It
# sees the internals. Its test shows that every case still runs, and judges no figure.
function(fm_add_benchmark name)
    add_executable(bench-${name} ${ARGN})
    target_link_libraries(bench-${name} PRIVATE fieldmaster_bench)
    add_dependencies(benchmarks bench-${name})
    if(FM_BUILD_TESTS)
        add_test(NAME bench-${name} COMMAND bench-${name} --quick)
        set_tests_properties(bench-${name} PROPERTIES LABELS bench TIMEOUT 300)
    endif()
endfunction()

fm_add_subdirectories(devicenet flnet mechatrolink system)
