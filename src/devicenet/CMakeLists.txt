fm_library_sources(channel.c codec.c fragment.c names.c objects.c queue.c)
