fm_add_subdirectories(decode eds items profiles slave)

fm_add_test(devicenet-codec codec/test_codec.c)
fm_add_test(devicenet-config test_config.c helpers.c)
fm_add_test(devicenet-simulator sim/test_simulator.c helpers.c)
foreach(name clock doubts explicit faults habits io outputs replacement scan server startup)
    fm_add_test(devicenet-${name} scanner/test_${name}.c helpers.c)
endforeach()
fm_add_test(devicenet-socket test_socket.c real_time.c)
if(FM_BUILD_TESTS AND FM_BUILD_TOOLS AND FM_BUILD_EXAMPLES)
    fm_add_test(devicenet-programs test_programs.c helpers.c)
    add_dependencies(test-devicenet-programs example-devicenet)
    fm_add_test(devicenet-kernel test_kernel.c real_time.c NEEDS vcan)
    add_dependencies(test-devicenet-kernel fieldmaster_cli)
endif()

fm_add_fuzzer(devicenet-engines fuzz_engines.c
              COVERS src/devicenet/scanner src/devicenet/messaging src/devicenet/slave
                     src/devicenet/codec)
