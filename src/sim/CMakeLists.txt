fm_library_sources(api.c bridge.c can_timing.c sim.c simulation.c wire.c)
fm_add_subdirectories(devicenet drive flnet mechatrolink pnoz)
