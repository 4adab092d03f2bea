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
    struct ui_state *ui = &console->ui;
    if (ui->page == PAGE_TABLE) {
        ui->selected = step_within(ui->selected, step, console->snapshot.row_count - 1);
    } else if (ui->page == PAGE_PLOT) {
        ui->plotted =
            step_within(ui->plotted, step, ui->history.count > 0 ? ui->history.count - 1 : 0);
    } else {
        ui->scrolled = step_within(ui->scrolled, step, SIZE_MAX);
    }
}

static void toggle_page(struct ui_state *ui, enum page page)
{
    ui->page = ui->page == page ? PAGE_TABLE : page;
    ui->scrolled = 0;
}

/* Offers the selected device's name, since that is what is most often wanted. */
static void ask_for_assignment(struct console *console)
{
    struct ui_state *ui = &console->ui;
    const struct plant_device *device = console->snapshot.rows[ui->selected].device;
    ui->question = QUESTION_ASSIGNMENT;
    ui->typed[0] = '\0';
    if (device != NULL && device->size[OUTPUTS] > 0) {
        snprintf(ui->typed, sizeof ui->typed, "%s=", fm_device_name(device->handle));
    }
}

static void navigate(struct console *console, int key)
{
    struct ui_state *ui = &console->ui;
    if (key == KEY_UP || key == 'k') {
        move_by(console, -1);
    } else if (key == KEY_DOWN || key == 'j') {
        move_by(console, 1);
    } else if (key == KEY_PPAGE || key == KEY_NPAGE) {
        move_by(console, key == KEY_PPAGE ? -PAGE_ROWS : PAGE_ROWS);
    } else if (is_enter(key)) {
        toggle_page(ui, PAGE_DETAIL);
    } else if (key == 'p') {
        ui->plotted = history_trace_of(&ui->history, &console->snapshot.rows[ui->selected]);
        toggle_page(ui, PAGE_PLOT);
    } else if (key == 'e') {
        toggle_page(ui, PAGE_EVENTS);
    } else if (key == '?') {
        toggle_page(ui, PAGE_HELP);
    } else if (key == KEY_ESCAPE) {
        toggle_page(ui, PAGE_TABLE);
    } else if (key == 'h') {
        ui->histogram = ui->histogram == CYCLE_TIMES ? LATENESS : CYCLE_TIMES;
    }
}

static enum action take_command(struct console *console, int key)
{
    switch (key) {
    case 'q':
        return ACTION_QUIT;
    case 'u':
        return ACTION_TOGGLE_PLUG;
    case 'c':
        return ACTION_RESUME;
    case 'z':
        return ACTION_RESET_FIGURES;
    case 'r':
        if (console->snapshot.attached) {
            return ACTION_RUN; /* to be refused */
        }
        console->ui.question =
            console->snapshot.mode == FM_MODE_IDLE ? QUESTION_RUN : QUESTION_NONE;
        return ACTION_NONE;
    case 'o':
        ask_for_assignment(console);
        return ACTION_NONE;
    default:
        navigate(console, key);
        return ACTION_NONE;
    }
}

static void erase_character(char *text)
{
    size_t length = strlen(text);
    while (length > 0 && ((unsigned char)text[--length] & 0xC0) == 0x80) {
    }
    text[length] = '\0';
}

static enum action take_typing(struct ui_state *ui, int key)
{
    size_t length = strlen(ui->typed);
    if (is_enter(key) || key == KEY_ESCAPE) {
        ui->question = QUESTION_NONE;
        return key == KEY_ESCAPE ? ACTION_NONE : ACTION_ASSIGN;
    }
    if (key == KEY_BACKSPACE || key == KEY_RUBOUT || key == '\b') {
        erase_character(ui->typed);
    } else if (key == KEY_ERASE_LINE) {
        ui->typed[0] = '\0';
    } else if (key > ' ' && key <= UINT8_MAX && length + 1 < sizeof ui->typed) {
        ui->typed[length] = (char)key;
        ui->typed[length + 1] = '\0';
    }
    return ACTION_NONE;
}

static enum action take_key(struct console *console, int key)
{
    struct ui_state *ui = &console->ui;
    if (key == KEY_RESIZE) {
        return ACTION_NONE;
    }
    ui->message[0] = '\0';
    if (ui->question == QUESTION_RUN) {
        ui->question = QUESTION_NONE;
        /* A capital, since "ry" is in too many words that might be typed or pasted by mistake. */
        return key == 'Y' ? ACTION_RUN : ACTION_IDLE;
    }
    /* This works in the middle of typing, too. */
    if (key == ' ') {
        return ACTION_IDLE;
    }
    return ui->question == QUESTION_ASSIGNMENT ? take_typing(ui, key) : take_command(console, key);
}

/* Waits a frame's time for keys, and takes them until one gives an action. */
static enum action take_keys(struct console *console)
{
    int key = getch();
    if (key == ERR) {
        struct pollfd input = {.fd = STDIN_FILENO, .events = POLLIN};
        if (poll(&input, 1, FRAME_MS) > 0 && (input.revents & (POLLHUP | POLLERR)) != 0) {
            return ACTION_QUIT;
        }
        key = getch();
    }
    for (; key != ERR; key = getch()) {
        enum action action = take_key(console, key);
        if (action != ACTION_NONE) {
            return action;
        }
    }
    return ACTION_NONE;
}

static void *serve_terminal(void *argument)
{
    struct console *console = argument;
    while (!console->closing) {
        if (console->loops_turn) {
            thread_sleep(TURN_POLL);
        } else {
            history_add(&console->ui.history, &console->snapshot);
            screen_draw(&console->snapshot, &console->ui);
            console->action = take_keys(console);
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
