fm_library_sources(channel.c objects.c queue.c ucmm.c)
