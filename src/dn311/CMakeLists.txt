fm_library_sources(api.c history.c host_monitor.c mailbox.c memory.c memory_file.c module.c panel.c parameters.c
                   ras.c requests.c slaves.c transfer.c)
fm_add_subdirectories(store)
