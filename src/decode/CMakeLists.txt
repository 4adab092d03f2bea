fm_library_sources(candump.c decoder.c packet.c source.c summary.c)
fm_library_sources(../util/number_type.c)
