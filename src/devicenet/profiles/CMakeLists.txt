fm_library_sources(drive.c drive_check.c instrument.c)
