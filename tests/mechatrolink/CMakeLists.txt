foreach(subject alarms stations timing)
    fm_add_test(mechatrolink-${subject} test_${subject}.c line.c)
endforeach()
