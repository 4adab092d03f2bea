pkg_check_modules(FM_NCURSES REQUIRED IMPORTED_TARGET GLOBAL ncursesw)

target_sources(fieldmaster_cli PRIVATE console.c pane.c plot.c screen.c snapshot.c table.c
               terminal.c watch.c)
target_link_libraries(fieldmaster_cli PRIVATE PkgConfig::FM_NCURSES)
