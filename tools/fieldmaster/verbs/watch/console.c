#include "verbs/watch/console.h"

#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "verbs/watch/pane.h"

#define TURN_POLL FM_MS(2)

enum {
    FRAME_MS = 100,
    ESCAPE_DELAY_MS = 50,
    CLOSE_LIMIT_SECONDS = 2,
    PAGE_ROWS = 10,
    KEY_ESCAPE = 0x1B,
    KEY_RUBOUT = 0x7F,
    KEY_ERASE_LINE = 0x15, /* Ctrl-U */
};

static bool is_enter(int key)
{
    return key == '\n' || key == '\r' || key == KEY_ENTER;
}

static size_t step_within(size_t position, long step, size_t last)
{
    if (step < 0) {
        return position > (size_t)-step ? position - (size_t)-step : 0;
    }
    return position + (size_t)step < last ? position + (size_t)step : last;
}

static void move_by(struct console *console, long step)
{
    struct view *view = &console->view;
    if (view->page == PAGE_TABLE) {
        view->selected = step_within(view->selected, step, console->scene.row_count - 1);
    } else {
        view->scrolled = step_within(view->scrolled, step, SIZE_MAX);
    }
}

static void toggle_page(struct view *view, enum page page)
{
    view->page = view->page == page ? PAGE_TABLE : page;
    view->scrolled = 0;
}

/* Offers the selected device's name, since that is what is most often wanted. */
static void ask_for_assignment(struct console *console)
{
    struct view *view = &console->view;
    const struct plant_device *device = console->scene.rows[view->selected].device;
    view->question = QUESTION_ASSIGNMENT;
    view->typed[0] = '\0';
    if (device != NULL && device->size[OUTPUTS] > 0) {
        snprintf(view->typed, sizeof view->typed, "%s=", fm_device_name(device->handle));
    }
}

static void navigate(struct console *console, int key)
{
    struct view *view = &console->view;
    if (key == KEY_UP || key == 'k') {
        move_by(console, -1);
    } else if (key == KEY_DOWN || key == 'j') {
        move_by(console, 1);
    } else if (key == KEY_PPAGE || key == KEY_NPAGE) {
        move_by(console, key == KEY_PPAGE ? -PAGE_ROWS : PAGE_ROWS);
    } else if (is_enter(key)) {
        toggle_page(view, PAGE_DETAIL);
    } else if (key == 'e') {
        toggle_page(view, PAGE_EVENTS);
    } else if (key == '?') {
        toggle_page(view, PAGE_HELP);
    } else if (key == KEY_ESCAPE) {
        toggle_page(view, PAGE_TABLE);
    } else if (key == 'h') {
        view->histogram = view->histogram == CYCLE_TIMES ? LATENESS : CYCLE_TIMES;
    }
}

static enum order take_command(struct console *console, int key)
{
    switch (key) {
    case 'q':
        return ORDER_QUIT;
    case 'u':
        return ORDER_TOGGLE_PLUG;
    case 'c':
        return ORDER_RESUME;
    case 'z':
        return ORDER_RESET_FIGURES;
    case 'r':
        console->view.question = console->scene.mode == FM_MODE_IDLE ? QUESTION_RUN : QUESTION_NONE;
        return ORDER_NONE;
    case 'o':
        ask_for_assignment(console);
        return ORDER_NONE;
    default:
        navigate(console, key);
        return ORDER_NONE;
    }
}

static void erase_character(char *text)
{
    size_t length = strlen(text);
    while (length > 0 && ((unsigned char)text[--length] & 0xC0) == 0x80) {
    }
    text[length] = '\0';
}

static enum order take_typing(struct view *view, int key)
{
    size_t length = strlen(view->typed);
    if (is_enter(key) || key == KEY_ESCAPE) {
        view->question = QUESTION_NONE;
        return key == KEY_ESCAPE ? ORDER_NONE : ORDER_ASSIGN;
    }
    if (key == KEY_BACKSPACE || key == KEY_RUBOUT || key == '\b') {
        erase_character(view->typed);
    } else if (key == KEY_ERASE_LINE) {
        view->typed[0] = '\0';
    } else if (key > ' ' && key <= UINT8_MAX && length + 1 < sizeof view->typed) {
        view->typed[length] = (char)key;
        view->typed[length + 1] = '\0';
    }
    return ORDER_NONE;
}

static enum order take_key(struct console *console, int key)
{
    struct view *view = &console->view;
    if (key == KEY_RESIZE) {
        return ORDER_NONE;
    }
    view->message[0] = '\0';
    if (view->question == QUESTION_RUN) {
        view->question = QUESTION_NONE;
        /* A capital, since "ry" is in too many words that might be typed or pasted by mistake. */
        return key == 'Y' ? ORDER_RUN : ORDER_IDLE;
    }
    /* This works in the middle of typing, too. */
    if (key == ' ') {
        return ORDER_IDLE;
    }
    return view->question == QUESTION_ASSIGNMENT ? take_typing(view, key)
                                                 : take_command(console, key);
}

/* Waits a frame's time for keys, and takes them until one gives an order. */
static enum order take_keys(struct console *console)
{
    int key = getch();
    if (key == ERR) {
        struct pollfd input = {.fd = STDIN_FILENO, .events = POLLIN};
        if (poll(&input, 1, FRAME_MS) > 0 && (input.revents & (POLLHUP | POLLERR)) != 0) {
            return ORDER_QUIT;
        }
        key = getch();
    }
    for (; key != ERR; key = getch()) {
        enum order order = take_key(console, key);
        if (order != ORDER_NONE) {
            return order;
        }
    }
    return ORDER_NONE;
}

static void *serve_terminal(void *argument)
{
    struct console *console = argument;
    while (!console->closing) {
        if (console->loops_turn) {
            thread_sleep(TURN_POLL);
        } else {
            screen_draw(&console->scene, &console->view);
            console->order = take_keys(console);
            console->loops_turn = true;
        }
    }
    endwin();
    return NULL;
}

int console_open(struct console *console)
{
    tcgetattr(STDIN_FILENO, &console->saved);
    console->terminal = newterm(NULL, stdout, stdin);
    if (console->terminal == NULL) {
        return cli_error(CLI_FAILED, "cannot use this terminal; is TERM set correctly?");
    }
    cbreak();
    noecho();
    nodelay(stdscr, true);
    keypad(stdscr, true);
    set_escdelay(ESCAPE_DELAY_MS);
    curs_set(0);
    pane_choose_colours();

    console->loops_turn = true;
    int error = thread_start(&console->thread, serve_terminal, console);
    if (error != 0) {
        endwin();
        delscreen(console->terminal);
        return cli_error(CLI_FAILED, "cannot start a thread for the view: %s", strerror(error));
    }
    return CLI_OK;
}

void console_close(struct console *console)
{
    console->closing = true;
    struct timespec limit;
    clock_gettime(CLOCK_REALTIME, &limit);
    limit.tv_sec += CLOSE_LIMIT_SECONDS;
    if (pthread_timedjoin_np(console->thread, NULL, &limit) != ETIMEDOUT) {
        delscreen(console->terminal);
        return;
    }
    /* The terminal takes no output, so only its modes can be put back. */
    pthread_cancel(console->thread);
    pthread_join(console->thread, NULL);
    tcsetattr(STDIN_FILENO, TCSANOW, &console->saved);
}
