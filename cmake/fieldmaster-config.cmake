# find_package(fieldmaster) provides the target fieldmaster::fieldmaster.
include("${CMAKE_CURRENT_LIST_DIR}/fieldmaster-targets.cmake")
