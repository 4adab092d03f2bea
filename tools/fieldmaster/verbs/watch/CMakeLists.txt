pkg_check_modules(FM_NCURSES REQUIRED IMPORTED_TARGET GLOBAL ncursesw)

target_sources(fieldmaster_cli PRIVATE console.c pane.c snapshot.c screen.c table.c terminal.c watch.c)
target_link_libraries(fieldmaster_cli PRIVATE PkgConfig::FM_NCURSES)
