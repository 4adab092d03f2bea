target_sources(fieldmaster_cli PRIVATE commission.c)
