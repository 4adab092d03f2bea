fm_library_sources(api.c bridge.c can_timing.c sim.c simulation.c wire.c)
