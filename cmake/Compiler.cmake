# Language level, warnings and sanitizers, for this directory and those below it.

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)

add_compile_definitions(_GNU_SOURCE)
add_compile_options(
    -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Wformat=2 -Wundef -Wvla -Wcast-qual
    -Wwrite-strings -Wstrict-prototypes -Wmissing-prototypes -Wold-style-definition
    -fstack-protector-strong)
if(FM_WERROR)
    add_compile_options(-Werror)
endif()

if(CMAKE_SIZEOF_VOID_P EQUAL 4)
    # Captures pass 2 GiB. The tables let a C++ exception pass through, as on 64-bit targets.
    add_compile_definitions(_FILE_OFFSET_BITS=64)
    add_compile_options(-funwind-tables)
    include(${CMAKE_CURRENT_LIST_DIR}/Atomics.cmake)
endif()

if(FM_SANITIZE)
    add_compile_options(-fsanitize=${FM_SANITIZE} -fno-sanitize-recover=all
                        -fno-omit-frame-pointer)
    add_link_options(-fsanitize=${FM_SANITIZE})
endif()
if(FM_BUILD_FUZZERS)
    add_compile_options(-fsanitize=fuzzer-no-link -fno-sanitize-coverage=stack-depth,indirect-calls)
endif()
