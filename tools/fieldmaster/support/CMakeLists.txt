target_sources(fieldmaster_cli PRIVATE attached.c captures.c options.c output.c output_queue.c plant.c
               realtime.c run_log.c sample.c session.c summary.c thread.c values.c)
