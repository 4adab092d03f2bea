fm_add_test(scheduler test_scheduler.c)

foreach(name image outputs groups modes hosting process lifecycle awkward requests items threads
        capture signals)
    fm_add_test(${name} test_${name}.c toy.c)
endforeach()
