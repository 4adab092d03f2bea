/* Collects every mistake in the declarations, so that the user sees them all at once. */
#ifndef FM_CORE_SETTINGS_PROBLEMS_H
#define FM_CORE_SETTINGS_PROBLEMS_H

#include "core/settings/settings.h"

enum {
    PROBLEMS_SHOWN = 50
};

struct problems {
    size_t count;
    bool out_of_memory;
    struct problem {
        unsigned line;
        char text[2 * MESSAGE_SIZE];
    } shown[PROBLEMS_SHOWN];
};

/* Adds "file:line: cause", or just the cause if file is NULL. */
void problems_add(struct problems *problems, const char *file, unsigned line, const char *format,
                  ...) PRINTF_LIKE(4);

/*
 * These add "file:line: device NAME: cause", pointing at the line of the key, or at the section if
 * key is NULL or was not given. They add nothing for a key whose value was already refused.
 */
void section_problem(struct problems *problems, const struct settings *settings, const char *kind,
                     const char *name, const char *key, const char *format, va_list arguments)
    VPRINTF_LIKE(6);
void network_problem(struct problems *problems, const fm_network *network, const char *key,
                     const char *format, ...) PRINTF_LIKE(4);
void device_problem(struct problems *problems, const fm_device *device, const char *key,
                    const char *format, ...) PRINTF_LIKE(4);

/* Writes one line for each problem, in the order of the file. */
void problems_print(const struct problems *problems, char *text, size_t size);

#endif
