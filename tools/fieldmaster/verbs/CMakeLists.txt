target_sources(fieldmaster_cli PRIVATE capture.c check.c commission.c demo.c force.c items.c
               record.c run.c
               scan_differences.c scan_remarks.c sim.c status.c)
fm_add_subdirectories(backup decode dn311 doctor eds watch)
