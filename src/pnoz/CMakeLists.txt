fm_library_sources(api.c backend.c client.c config.c cyclic.c decoder.c image.c line.c message.c
                   records.c service.c tables.c telegram.c)
