pkg_check_modules(FM_DEPENDENCIES IMPORTED_TARGET GLOBAL inih libpcap)

# libev ships no pkg-config file.
find_path(FM_EV_INCLUDE_DIR ev.h)
find_library(FM_EV_LIBRARY ev)

if(NOT (FM_DEPENDENCIES_FOUND AND FM_EV_INCLUDE_DIR AND FM_EV_LIBRARY))
    message(FATAL_ERROR "Fieldmaster needs libev, inih and libpcap. On Debian, run: "
                        "apt-get install libev-dev libinih-dev libpcap-dev")
endif()

add_library(fieldmaster_objects OBJECT)
set_target_properties(fieldmaster_objects PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_include_directories(fieldmaster_objects PUBLIC ${PROJECT_SOURCE_DIR}/include .)
target_include_directories(fieldmaster_objects SYSTEM PUBLIC ${FM_EV_INCLUDE_DIR})
target_link_libraries(fieldmaster_objects PUBLIC PkgConfig::FM_DEPENDENCIES ${FM_EV_LIBRARY}
                                                 Threads::Threads m)

fm_library_sources(backends.c)
fm_add_subdirectories(util port core config sim decode attach devicenet flnet mechatrolink pnoz
                      dn311)

add_library(fieldmaster SHARED)
add_library(fieldmaster::fieldmaster ALIAS fieldmaster)
target_link_libraries(fieldmaster PRIVATE fieldmaster_objects)
target_include_directories(fieldmaster PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                              $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_options(fieldmaster PRIVATE
                    LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/fieldmaster.map
                    LINKER:-z,relro,-z,now)
set_target_properties(fieldmaster PROPERTIES VERSION ${PROJECT_VERSION}
                      SOVERSION ${PROJECT_VERSION_MAJOR}
                      LINK_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/fieldmaster.map)

if(FM_BUILD_STATIC)
    include(${PROJECT_SOURCE_DIR}/cmake/Static.cmake)
endif()

# The same code with its internals reachable, for tests, fuzzers and benchmarks.
add_library(fieldmaster_internal STATIC EXCLUDE_FROM_ALL)
target_link_libraries(fieldmaster_internal PUBLIC fieldmaster_objects)
