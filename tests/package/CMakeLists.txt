# Each test is a script that is given this build tree, and works in a scratch folder.
foreach(name abi deb exception fetch-content first-release headers install static unit)
    add_test(NAME package-${name}
             COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/${name}.sh ${PROJECT_BINARY_DIR} ${PROJECT_VERSION})
    set_tests_properties(package-${name} PROPERTIES LABELS package TIMEOUT 600)
endforeach()

# Installing writes a manifest into the build tree.
set_tests_properties(package-deb package-install package-static PROPERTIES RESOURCE_LOCK install)
set_tests_properties(package-fetch-content PROPERTIES COST 100)
