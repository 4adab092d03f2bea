#include "devicenet/eds/source.h"

#include <string.h>

#include <fieldmaster/eds.h>

_Static_assert(FM_EDS_MESSAGE_SIZE >= MESSAGE_SIZE, "the public limit holds every message");

enum {
    NAME_SHOWN = 160 /* of a longer path only the end, so that the cause still fits */
};

static VPRINTF_LIKE(4) void describe(char *text, const char *name, unsigned line,
                                     const char *format, va_list arguments)
{
    size_t length = strlen(name);
    if (length > NAME_SHOWN) {
        text_format(text, MESSAGE_SIZE, "...%s", name + length - NAME_SHOWN);
    } else {
        text_format(text, MESSAGE_SIZE, "%s", name);
    }
    if (line != 0) {
        text_append(text, MESSAGE_SIZE, ":%u", line);
    }
    text_append(text, MESSAGE_SIZE, ": ");
    text_append_v(text, MESSAGE_SIZE, format, arguments);
}

fm_status eds_fail(const struct eds_source *source, unsigned line, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    describe(source->error->message, source->name, line, format, arguments);
    va_end(arguments);
    source->error->status = FM_ERR_BAD_FILE;
    return FM_ERR_BAD_FILE;
}

void eds_warn(const struct eds_source *source, unsigned line, const char *format, ...)
{
    struct eds_warnings *warnings = source->warnings;
    if (warnings->count == EDS_WARNINGS_MAX) {
        return;
    }
    char *text = warnings->texts[warnings->count++];
    bool last = warnings->count == EDS_WARNINGS_MAX;

    va_list arguments;
    va_start(arguments, format);
    describe(text, source->name, line, last ? "further warnings are not shown" : format, arguments);
    va_end(arguments);
}

fm_status eds_no_memory(const struct eds_source *source)
{
    return error_set(source->error, FM_ERR_NO_MEMORY, "%s: out of memory", source->name);
}

fm_status eds_report(const struct error *error, char *message, size_t size)
{
    if (message != NULL && size > 0) {
        text_format(message, size, "%s", error->status == FM_OK ? "" : error->message);
    }
    return error->status;
}
