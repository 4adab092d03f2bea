# What the folders' own CMakeLists.txt files are written with.

# Adds each of the folders that has a CMakeLists.txt.
function(fm_add_subdirectories)
    foreach(folder ${ARGN})
        if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/${folder}/CMakeLists.txt)
            add_subdirectory(${folder})
        endif()
    endforeach()
endfunction()

# Tracing comparisons lets a fuzzer guess a parser's keywords and magic numbers. In an engine, which
# mostly compares times and states, it only costs. The scheduler and the virtual wire give no
# guidance at all: their branches would reward an input for merely running long.
function(fm_limit_fuzz_guidance source)
    get_filename_component(path ${source} ABSOLUTE)
    file(RELATIVE_PATH name ${PROJECT_SOURCE_DIR}/src ${path})
    if(name MATCHES "^(sim/|core/scheduler)")
        set(option -fno-sanitize=fuzzer-no-link)
    elseif(NOT name MATCHES "(^|/)(attach|codec|config|decode|eds|items|settings|store|util)/")
        set(option -fno-sanitize-coverage=trace-cmp)
    else()
        return()
    endif()
    set_property(SOURCE ${path} TARGET_DIRECTORY fieldmaster_objects
                 APPEND PROPERTY COMPILE_OPTIONS ${option})
endfunction()

# Adds source files to the library.
function(fm_library_sources)
    target_sources(fieldmaster_objects PRIVATE ${ARGN})
    if(FM_BUILD_FUZZERS)
        foreach(source ${ARGN})
            fm_limit_fuzz_guidance(${source})
        endforeach()
    endif()
endfunction()

# fm_add_example(NAME SOURCE...) builds bin/example-NAME against the public API.
function(fm_add_example name)
    add_executable(example-${name} ${ARGN})
    target_link_libraries(example-${name} PRIVATE fieldmaster::fieldmaster Threads::Threads m)
endfunction()

# fm_add_test(NAME SOURCE... [NEEDS netns|vcan]) builds bin/test-NAME, which sees the internals.
#
# With netns it runs as root of a private network namespace in which only lo is up. With vcan it is
# built as bin/vcan-test-NAME, and all such programs share one boot of scripts/with-vcan.
# Those, and the tests that run other programs in real time, are left out of `scripts/test quick`.
function(fm_add_test name)
    cmake_parse_arguments(PARSE_ARGV 1 arg "" NEEDS "")
    if(NOT FM_BUILD_TESTS)
        return()
    endif()
    add_executable(test-${name} ${arg_UNPARSED_ARGUMENTS})
    target_link_libraries(test-${name} PRIVATE fieldmaster_test_support)
    if(arg_NEEDS STREQUAL "vcan")
        set_target_properties(test-${name} PROPERTIES OUTPUT_NAME vcan-test-${name})
        set_property(GLOBAL APPEND PROPERTY FM_VCAN_TESTS $<TARGET_FILE:test-${name}>)
        return()
    endif()
    if(arg_NEEDS STREQUAL "netns")
        set(wrapper ${PROJECT_SOURCE_DIR}/scripts/with-netns)
    endif()
    add_test(NAME ${name} COMMAND ${wrapper} $<TARGET_FILE:test-${name}>)
    set_tests_properties(${name} PROPERTIES TIMEOUT 300)
    if(arg_NEEDS OR name MATCHES "^cli-|-(command|commission|example|examples|programs|wireshark)$")
        set_tests_properties(${name} PROPERTIES LABELS slow)
    endif()
endfunction()

# fm_add_fuzzer(NAME SOURCE... COVERS PATH...) builds bin/fuzz-NAME from a LLVMFuzzerTestOneInput().
# Its seeds, if any, are in seeds/NAME beside the CMakeLists.txt. The test is a short, repeatable
# run. The paths, from the project's root, are the files and folders whose coverage scripts/fuzz
# reports.
function(fm_add_fuzzer name)
    cmake_parse_arguments(PARSE_ARGV 1 arg "" "" COVERS)
    if(NOT arg_COVERS)
        message(FATAL_ERROR "fm_add_fuzzer(${name}) does not say what it COVERS")
    endif()
    if(NOT FM_BUILD_FUZZERS)
        return()
    endif()
    list(JOIN arg_COVERS "\n" covers)
    file(WRITE ${PROJECT_BINARY_DIR}/covers/${name} "${covers}\n")
    add_executable(fuzz-${name} ${arg_UNPARSED_ARGUMENTS})
    target_link_libraries(fuzz-${name} PRIVATE fieldmaster_internal)
    target_include_directories(fuzz-${name} PRIVATE ${PROJECT_SOURCE_DIR}/tests)
    target_link_options(fuzz-${name} PRIVATE -fsanitize=fuzzer)
    set(corpus ${PROJECT_BINARY_DIR}/corpus/${name})
    file(MAKE_DIRECTORY ${corpus})
    if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/seeds/${name})
        file(COPY ${CMAKE_CURRENT_SOURCE_DIR}/seeds/${name}/ DESTINATION ${corpus})
    endif()
    add_test(NAME fuzz-${name} COMMAND fuzz-${name} -seed=1 -max_total_time=4 -timeout=20 ${corpus})
    set_tests_properties(fuzz-${name} PROPERTIES LABELS fuzz TIMEOUT 120)
endfunction()
