fm_library_sources(commands.c identity.c io.c link.c motor.c parameters.c servo.c)
