fm_library_sources(asc.c candump.c decoder.c log.c packet.c source.c summary.c trc.c)
