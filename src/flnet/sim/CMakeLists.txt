fm_library_sources(peer.c)
