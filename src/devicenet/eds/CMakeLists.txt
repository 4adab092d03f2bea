fm_library_sources(choices.c encoding.c io_info.c lookup.c number.c parameter.c path.c reader.c
                   source.c syntax.c types.c value.c value_encode.c)
