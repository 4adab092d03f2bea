fm_add_test(udp test_udp.c NEEDS netns)
