fm_add_test(udp test_udp.c NEEDS netns)
fm_add_test(arrival test_arrival.c)
fm_add_test(claim test_claim.c NEEDS netns)
