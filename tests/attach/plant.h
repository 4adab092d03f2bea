/* The plant of these tests: two I/O stations whose inputs mirror their outputs. */
#ifndef FM_TESTS_ATTACH_PLANT_H
#define FM_TESTS_ATTACH_PLANT_H

#define STATION "network = motion\nprofile = io\nbytes = 16\ninputs = 2\noutputs = 2\n"

#define ATTACH_PLANT(attach, cycle) ATTACH_PLANT_WITH(attach, cycle, "5s")

/* A discovery waits out the timeout at every empty address, some dozens at a time. */
#define PLANT_TO_SCAN(attach) ATTACH_PLANT_WITH(attach, "4ms", "200ms")

#define ATTACH_PLANT_WITH(attach, cycle, timeout)                                                  \
    "[master]\nattach = " attach "\n"                                                              \
    "[network motion]\ntype = mechatrolink\ninterface = sim\ncycle = " cycle                       \
    "\ntimeout = " timeout "\n"                                                                    \
    "[device io]\naddress = 3\n" STATION "[device timed]\naddress = 4\n" STATION                   \
    "output_timeout = 100ms\n"                                                                     \
    "[signal level]\ndevice = io\ndirection = input\nbyte = 0\ntype = u16\nscale = 0.5\nunit = "   \
    "mm\n"

#endif
