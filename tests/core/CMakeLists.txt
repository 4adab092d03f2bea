fm_add_test(util test_util.c)
fm_add_test(scheduler test_scheduler.c)
fm_add_test(wire test_wire.c)

foreach(name image lifecycle awkward requests threads capture signals)
    fm_add_test(${name} test_${name}.c toy.c)
endforeach()
