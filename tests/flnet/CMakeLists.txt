foreach(name join token cyclic rings)
    fm_add_test(flnet-${name} test_${name}.c stage.c)
endforeach()
