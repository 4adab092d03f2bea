#include "verbs/watch/terminal.h"

#include <curses.h>
#include <term.h>
#include <unistd.h>

bool terminal_is_capable(void)
{
    int cause = 0; /* without it, a failure would end the process */
    if (setupterm(NULL, STDOUT_FILENO, &cause) != OK) {
        return false;
    }
    bool capable = cursor_address != NULL;
    del_curterm(cur_term);
    return capable;
}
