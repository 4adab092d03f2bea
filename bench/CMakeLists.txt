add_library(fieldmaster_bench STATIC harness.c library.c process.c report.c)
target_include_directories(fieldmaster_bench PUBLIC .)
target_link_libraries(fieldmaster_bench PUBLIC fieldmaster_internal)
add_custom_target(benchmarks)

# fm_add_benchmark(NAME SOURCE...) builds bin/bench-NAME from a main() that calls bench_main(). It
# sees the internals.
function(fm_add_benchmark name)
    add_executable(bench-${name} ${ARGN})
    target_link_libraries(bench-${name} PRIVATE fieldmaster_bench)
    add_dependencies(benchmarks bench-${name})
endfunction()

fm_add_subdirectories(devicenet flnet mechatrolink attach system counts)
