fm_add_test(scheduler test_scheduler.c)

foreach(name image lifecycle awkward requests threads capture signals)
    fm_add_test(${name} test_${name}.c toy.c)
endforeach()
