target_sources(fieldmaster_cli PRIVATE journal.c options.c output.c plant.c realtime.c recorder.c
               sample.c session.c spool.c summary.c thread.c values.c)
