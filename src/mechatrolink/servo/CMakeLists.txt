fm_library_sources(axis.c axis_group.c feedback.c servo_api.c)
