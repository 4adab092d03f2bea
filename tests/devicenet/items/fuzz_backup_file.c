/* The reader of backup files. Each value that it accepts must survive being written as text. */
#include <stdlib.h>
#include <string.h>

#include "support/fuzz.h"
#include "util/parse.h"
#include "verbs/backup/backup_file.h"

static void check_round_trip(const struct backup_parameter *parameter)
{
    char text[BACKUP_TEXT_SIZE];
    struct backup_value again = {.length = parameter->value.length};
    struct error error;
    backup_value_text(parameter, &parameter->value, text);
    bool parsed = parameter->type != NULL
                      ? number_parse(parameter->type, text, again.data, &error) == FM_OK
                      : parse_hex(text, again.data, sizeof again.data, &again.length);
    if (!parsed || !backup_values_equal(&again, &parameter->value) ||
        !text_is_printable(parameter->name)) {
        abort();
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct backup backup = {0};
    struct error error;
    char *text = strndup((const char *)data, size);
    if (text != NULL && backup_parse("a.backup", text, &backup, &error) == FM_OK) {
        for (size_t i = 0; i < backup.count; i++) {
            check_round_trip(&backup.parameters[i]);
        }
    }
    backup_free(&backup);
    free(text);
    return 0;
}
