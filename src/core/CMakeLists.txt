fm_library_sources(capture.c device.c events.c lifecycle.c master.c mode.c names.c network.c node.c
                   request.c scheduler.c stats.c)
fm_add_subdirectories(image settings)
