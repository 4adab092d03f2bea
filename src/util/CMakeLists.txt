fm_library_sources(can_link.c draft.c encoding.c json.c list.c netlink.c number_type.c parse.c sized.c
                   suggest.c text.c text_file.c)
