target_sources(fieldmaster_cli PRIVATE backup.c backup_file.c device_items.c restore.c
               ${PROJECT_SOURCE_DIR}/src/util/draft.c
               ${PROJECT_SOURCE_DIR}/src/util/encoding.c
               ${PROJECT_SOURCE_DIR}/src/util/number_type.c
               ${PROJECT_SOURCE_DIR}/src/util/text_file.c)
