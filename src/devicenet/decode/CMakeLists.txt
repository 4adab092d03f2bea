fm_library_sources(decoder.c explicit.c io.c message.c offline.c text.c ucmm.c)
