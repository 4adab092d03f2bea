target_sources(fieldmaster_cli PRIVATE commission.c describe.c items.c scan.c)
