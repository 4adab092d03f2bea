fm_library_sources(api.c history.c mailbox.c memory.c memory_file.c module.c panel.c parameters.c
                   ras.c requests.c slaves.c store.c store_file.c store_format.c transfer.c)
