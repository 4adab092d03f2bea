/*
 * The terminal, on a thread of its own: a terminal can block for as long as it likes, and the cycle
 * must not.
 *
 * The two threads take turns with the snapshot and the action, so neither ever waits for a lock. In
 * its turn the loop carries out the action, answers it and updates the snapshot.
 */
#ifndef FM_TOOLS_VERBS_WATCH_CONSOLE_H
#define FM_TOOLS_VERBS_WATCH_CONSOLE_H

#include <stdatomic.h>
#include <termios.h>

#include "support/thread.h"
#include "verbs/watch/screen.h"

enum action {
    ACTION_NONE,
    ACTION_RUN,
    ACTION_IDLE,
    ACTION_ASSIGN, /* what stands in ui.typed */
    ACTION_TOGGLE_PLUG,
    ACTION_RESUME,
    ACTION_RESET_FIGURES,
    ACTION_QUIT,
};

struct console {
    atomic_bool loops_turn;
    struct snapshot snapshot;
    struct ui_state ui; /* the loop reads the selection and answers in ui.message */
    enum action action;

    /* The rest is the console's. */
    atomic_bool closing;
    pthread_t thread;
    struct termios saved;
    SCREEN *terminal;
};

/* Takes over the terminal. The loop has the first turn. Returns an exit status. */
int console_open(struct console *console);

/* Gives the terminal back, after console_open() has succeeded. */
void console_close(struct console *console);

#endif
