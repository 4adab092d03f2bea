fm_library_sources(command.c frame.c servo_codec.c)
