foreach(name startup)
    fm_add_test(devicenet-${name} test_${name}.c bus.c)
endforeach()
