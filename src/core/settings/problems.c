#include "core/settings/problems.h"

#include <stdio.h>
#include <string.h>

#include "core/device.h"

/* Keeps the list in order of lines, and the earliest if there are too many. NULL drops it. */
static struct problem *make_room(struct problems *problems, unsigned line)
{
    size_t kept = size_min(problems->count++, PROBLEMS_SHOWN);
    size_t position = kept;
    while (position > 0 && problems->shown[position - 1].line > line) {
        position--;
    }
    if (position == PROBLEMS_SHOWN) {
        return NULL;
    }
    struct problem *problem = &problems->shown[position];
    memmove(problem + 1, problem,
            (size_min(kept, PROBLEMS_SHOWN - 1) - position) * sizeof *problem);
    problem->line = line;
    problem->text[0] = '\0';
    return problem;
}

VPRINTF_LIKE(5)
static void add(struct problems *problems, const char *file, unsigned line, const char *subject,
                const char *format, va_list arguments)
{
    struct problem *problem = make_room(problems, line);
    if (problem == NULL) {
        return;
    }
    if (file != NULL) {
        text_append(problem->text, sizeof problem->text, "%s:%u: ", file, line);
    }
    if (subject != NULL) {
        text_append(problem->text, sizeof problem->text, "%s: ", subject);
    }
    text_append_v(problem->text, sizeof problem->text, format, arguments);
}

void problems_add(struct problems *problems, const char *file, unsigned line, const char *format,
                  ...)
{
    va_list arguments;
    va_start(arguments, format);
    add(problems, file, line, NULL, format, arguments);
    va_end(arguments);
}

void section_problem(struct problems *problems, const struct settings *settings, const char *kind,
                     const char *name, const char *key, const char *format, va_list arguments)
{
    if (!settings_refused(settings, key)) {
        char subject[MESSAGE_SIZE];
        text_format(subject, sizeof subject, "%s %s", kind, name);
        add(problems, settings->file, settings_line(settings, key), subject, format, arguments);
    }
}

void network_problem(struct problems *problems, const fm_network *network, const char *key,
                     const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    section_problem(problems, &network->settings, "network", network->name, key, format, arguments);
    va_end(arguments);
}

void device_problem(struct problems *problems, const fm_device *device, const char *key,
                    const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    section_problem(problems, &device->settings, "device", device->name, key, format, arguments);
    va_end(arguments);
}

void problems_print(const struct problems *problems, char *text, size_t size)
{
    size_t used = 0;
    text[0] = '\0';
    for (size_t i = 0; i < size_min(problems->count, PROBLEMS_SHOWN) && used < size; i++) {
        used += (size_t)snprintf(text + used, size - used, "%s%s", i == 0 ? "" : "\n",
                                 problems->shown[i].text);
    }
    if (problems->count > PROBLEMS_SHOWN && used < size) {
        (void)snprintf(text + used, size - used, "\nand %zu more mistakes",
                       problems->count - PROBLEMS_SHOWN);
    }
}
