fm_library_sources(drive.c)
