fm_library_sources(
    acyclic.c api.c axis.c backend.c bringup.c check.c command.c counters.c custom_link.c cyclic.c
    decoder.c frame.c keys.c master.c roster.c schedule.c search.c servo_api.c servo_codec.c
    station.c)
