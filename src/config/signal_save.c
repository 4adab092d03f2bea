/* Writes the signals as a list that signal_list.c reads back. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "config/signal_list.h"
#include "core/image/signal.h"
#include "util/draft.h"
#include "util/parse.h"

/* Without it Excel reads the file in the local code page. */
#define BYTE_ORDER_MARK "\xEF\xBB\xBF"

static void put_cell(FILE *stream, const char *text, bool is_text)
{
    bool quoted = strpbrk(text, ",;\"") != NULL;
    (void)fprintf(stream, "%s%s", quoted ? "\"" : "",
                  is_text && signal_list_is_formula(text) ? "'" : "");
    for (; *text != '\0'; text++) {
        (void)fputs(*text == '"' ? "\"\"" : (char[]){*text, '\0'}, stream);
    }
    (void)fputs(quoted ? "\"" : "", stream);
}

/* In decimal; and 1.234 as 1.2340, which cannot be taken for thousands. */
static const char *number_cell(const char *given, char text[DECIMAL_TEXT_SIZE])
{
    int64_t integer = 0;
    if (parse_integer(given, &integer)) {
        text_format(text, DECIMAL_TEXT_SIZE, "%lld", (long long)integer);
        return text;
    }
    if (decimal_is_ambiguous(given)) {
        text_format(text, DECIMAL_TEXT_SIZE, "%s0", given);
        return text;
    }
    return given;
}

static void put_signal(FILE *stream, const fm_signal *signal, char separator)
{
    put_cell(stream, signal->name, true);
    for (size_t i = 1; i < SIGNAL_COLUMNS; i++) {
        const struct signal_column *column = &signal_columns[i];
        const char *value = settings_get(&signal->settings, column->key);
        char number[DECIMAL_TEXT_SIZE];
        (void)fputc(separator, stream);
        if (value != NULL) {
            put_cell(stream, column->kind == COLUMN_NUMBER ? number_cell(value, number) : value,
                     column->kind == COLUMN_TEXT);
        }
    }
    (void)fputs("\r\n", stream);
}

static void write_list(const fm_master *master, FILE *stream, char separator)
{
    (void)fputs(BYTE_ORDER_MARK, stream);
    for (size_t i = 0; i < SIGNAL_COLUMNS; i++) {
        (void)fputs(signal_columns[i].key, stream);
        (void)fputs(i + 1 < SIGNAL_COLUMNS ? (char[]){separator, '\0'} : "\r\n", stream);
    }
    for (size_t i = 0; i < master->signals.count; i++) {
        put_signal(stream, master->signals.items[i], separator);
    }
}

/* Returns 0 or an errno. */
static int save(const fm_master *master, const char *path, char separator)
{
    struct stat status;
    if (lstat(path, &status) != 0 || S_ISREG(status.st_mode)) {
        struct draft draft;
        int number = draft_open(&draft, path);
        if (number != 0) {
            return number;
        }
        write_list(master, draft.stream, separator);
        return draft_close(&draft, true);
    }
    /* A link, or a device such as /dev/stdout, is written through and not replaced. */
    FILE *stream = fopen(path, "we");
    if (stream == NULL) {
        return errno;
    }
    write_list(master, stream, separator);
    int number = fflush(stream) != 0 || ferror(stream) != 0 ? errno : 0;
    return fclose(stream) != 0 && number == 0 ? errno : number;
}

fm_status fm_master_save_signals(fm_master *master, const char *path)
{
    const char *extension = strrchr(path, '.');
    bool tabs =
        extension != NULL && (text_equal(extension, ".tsv") || text_equal(extension, ".txt"));
    int number = save(master, path, tabs ? '\t' : ',');
    return number == 0 ? FM_OK
                       : master_fail(master, FM_ERR_BAD_FILE, "cannot write %s: %s", path,
                                     strerror(number));
}
