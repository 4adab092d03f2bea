target_sources(fieldmaster_cli PRIVATE check.c commission.c demo.c items.c run.c sim.c)
fm_add_subdirectories(backup decode dn311 doctor eds watch)
