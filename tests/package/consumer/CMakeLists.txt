# An application outside the checkout. The tests put an example beside this file as scanner.c.
cmake_minimum_required(VERSION 3.18)
project(consumer LANGUAGES C)

if(REPOSITORY)
    include(FetchContent)
    FetchContent_Declare(fieldmaster GIT_REPOSITORY ${REPOSITORY} GIT_TAG main)
    FetchContent_MakeAvailable(fieldmaster)
else()
    set(WANTED 1.0 CACHE STRING "The version to ask for")
    find_package(fieldmaster ${WANTED} REQUIRED)
endif()

set(KIND fieldmaster CACHE STRING "fieldmaster for the shared library, or static")
add_executable(scanner scanner.c)
target_link_libraries(scanner PRIVATE fieldmaster::${KIND})
