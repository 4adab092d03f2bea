fm_library_sources(
    backends.c capture.c check.c data.c declare.c device.c events.c image.c lifecycle.c master.c
    mode.c names.c network.c node.c problems.c process_image.c request.c scheduler.c settings.c
    signal.c stats.c suggest.c)
