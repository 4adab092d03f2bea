target_sources(fieldmaster_cli PRIVATE devicenet.c flnet.c mechatrolink.c pnoz.c)
