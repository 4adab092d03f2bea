fm_library_sources(busy_poll.c capture.c cycle.c device.c events.c hosting.c lifecycle.c master.c mode.c names.c
                   network.c node.c post.c scheduler.c stats.c)
fm_add_subdirectories(image requests settings)
