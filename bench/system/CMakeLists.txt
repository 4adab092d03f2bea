fm_add_benchmark(system footprint.c lateness.c main.c plant.c)
target_compile_definitions(bench-system PRIVATE FIELDMASTER="$<TARGET_FILE:fieldmaster_cli>")
add_dependencies(bench-system fieldmaster_cli)
