/*
 * The terminal, on a thread of its own: a terminal can block for as long as it likes, and the cycle
 * must not.
 *
 * The two threads take turns with the scene and the order, so neither ever waits for a lock. In its
 * turn the loop carries out the order, answers it and updates the scene.
 */
#ifndef FM_TOOLS_VERBS_WATCH_CONSOLE_H
#define FM_TOOLS_VERBS_WATCH_CONSOLE_H

#include <stdatomic.h>
#include <termios.h>

#include "support/thread.h"
#include "verbs/watch/screen.h"

enum order {
    ORDER_NONE,
    ORDER_RUN,
    ORDER_IDLE,
    ORDER_ASSIGN, /* what stands in view.typed */
    ORDER_TOGGLE_PLUG,
    ORDER_RESUME,
    ORDER_RESET_FIGURES,
    ORDER_QUIT,
};

struct console {
    atomic_bool loops_turn;
    struct scene scene;
    struct view view; /* the loop reads the selection and answers in view.message */
    enum order order;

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
