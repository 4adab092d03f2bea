#include "config/signal_list.h"

#include <stdlib.h>
#include <string.h>

#include "config/table.h"
#include "core/image/signal.h"
#include "util/suggest.h"
#include "util/text_file.h"

enum {
    LIST_FILE_MAX = 8 << 20,
    HEADER_SEARCH_LINES = 100,
    HEADER_SIZE = 8192,
    HEADING_SIZE = 64,
    NAME_COLUMN = 0,
    DEVICE_COLUMN = 1,
    BYTE_COLUMN = 3,
    OFFSET_COLUMN = 10,
    NO_COLUMN = SIGNAL_COLUMNS,
};

const struct signal_column signal_columns[SIGNAL_COLUMNS] = {
    {"name", COLUMN_TEXT, {"signal", "signal_name", "名前", "信号名"}},
    {"device", COLUMN_TEXT, {"device_name", "機器", "機器名"}},
    {"direction", COLUMN_WORD, {"i/o", "方向", "入出力"}},
    {"byte", COLUMN_NUMBER, {"バイト"}},
    {"bit", COLUMN_NUMBER, {"ビット"}},
    {"bits", COLUMN_NUMBER, {"ビット数"}},
    {"type", COLUMN_WORD, {"data_type", "型", "データ型"}},
    {"byte_order", COLUMN_WORD, {"バイト順"}},
    {"word_order", COLUMN_WORD, {"ワード順"}},
    {"scale", COLUMN_NUMBER, {"factor", "scaling", "倍率"}},
    {"offset", COLUMN_NUMBER, {"オフセット"}},
    {"unit", COLUMN_TEXT, {"units", "単位"}},
    {"description", COLUMN_TEXT, {"comment", "説明", "コメント"}},
};

static const char *const decimal_choices[] = {"auto", "point", "comma", NULL};

#define FIELD(member) .offset = offsetof(struct signal_list_keys, member)

static const struct key list_keys[] = {
    {.name = "file", .kind = KEY_PATH, FIELD(file)},
    {.name = "device", .kind = KEY_TEXT, FIELD(device), .min = 1, .max = NAME_SIZE - 1},
    {.name = "encoding", .kind = KEY_CUSTOM, FIELD(encoding), .parse = recode_parse_key},
    {.name = "decimal", .kind = KEY_CHOICE, FIELD(decimal), .choices = decimal_choices},
};

const struct schema signal_list_schema = {list_keys, COUNT_OF(list_keys),
                                          sizeof(struct signal_list_keys)};

struct reader {
    fm_master *master;
    const struct signal_list_keys *keys;
    struct problems *problems;
    const char *file; /* the master's copy */
    unsigned row;     /* as a spreadsheet numbers them */
    char separator;
    enum decimal_mark decimal;
    bool past_byte_zero;             /* the latest row that gave a byte did not give 0 */
    size_t width;                    /* of the header */
    size_t columns[TABLE_COLUMNS];   /* what each is: an index into signal_columns, or NO_COLUMN */
    size_t position[SIGNAL_COLUMNS]; /* the reverse, or TABLE_COLUMNS */
};

PRINTF_LIKE(2)
static void complain(const struct reader *reader, const char *format, ...)
{
    FORMAT_MESSAGE(cause, format);
    problems_add(reader->problems, reader->file, reader->row, "%s", cause);
}

/* The header. */

/* "Scale (V/count)" is a heading as good as "scale". */
static const char *plain_heading(const char *cell, char heading[HEADING_SIZE])
{
    text_format(heading, HEADING_SIZE, "%s", cell);
    (void)settings_fold_width(heading);
    size_t length = strcspn(heading, "([*:");
    while (length > 0 && heading[length - 1] == ' ') {
        length--;
    }
    heading[length] = '\0';
    return heading;
}

static size_t column_named(const char *cell)
{
    char heading[HEADING_SIZE];
    plain_heading(cell, heading);
    for (size_t i = 0; i < SIGNAL_COLUMNS; i++) {
        const struct signal_column *column = &signal_columns[i];
        bool matches = settings_names_match(heading, column->key);
        for (size_t j = 0;
             j < COUNT_OF(column->other_headings) && column->other_headings[j] != NULL; j++) {
            matches |= settings_names_match(heading, column->other_headings[j]);
        }
        if (matches) {
            return i;
        }
    }
    return NO_COLUMN;
}

static bool is_header(const struct row *row)
{
    bool has_name = false;
    bool has_other = false;
    for (size_t i = 0; i < row->count; i++) {
        size_t column = column_named(row->cells[i]);
        has_name |= column == NAME_COLUMN;
        has_other |= column != NAME_COLUMN && column != NO_COLUMN;
    }
    return has_name && has_other;
}

/* The separator with which a header begins at that line, or 0. A heading may have a line break. */
static char header_separator(const char *line)
{
    static const char separators[] = ",;\t|";
    for (const char *separator = separators; *separator != '\0'; separator++) {
        char copy[HEADER_SIZE];
        char *rest = copy;
        struct row row;
        *(char *)mempcpy(copy, line, strnlen(line, sizeof copy - 1)) = '\0';
        if (table_next_row(&rest, *separator, &row) && is_header(&row)) {
            return *separator;
        }
    }
    return '\0';
}

/* Returns where the header begins, below any title, or NULL. */
static char *find_header(struct reader *reader, char *text)
{
    for (reader->row = 1; reader->row <= HEADER_SEARCH_LINES && *text != '\0'; reader->row++) {
        reader->separator = header_separator(text);
        if (reader->separator != '\0') {
            return text;
        }
        text += strcspn(text, "\n");
        text += *text == '\n';
    }
    reader->row = 1;
    complain(reader,
             "there is no header in the first %d rows; one must have the heading name and others "
             "such as device, byte and type, set apart by commas, semicolons or tabs",
             HEADER_SEARCH_LINES);
    return NULL;
}

/* Other columns are the user's own, but a mistyped heading would silently leave a key unset. */
static bool check_spelling(const struct reader *reader, const char *cell)
{
    char heading[HEADING_SIZE];
    plain_heading(cell, heading);
    for (size_t i = 0; i < SIGNAL_COLUMNS; i++) {
        const char *key = signal_columns[i].key;
        if (reader->position[i] == TABLE_COLUMNS && strlen(key) > strlen("bits") &&
            edit_distance(heading, key) == 1) {
            complain(reader, "the heading \"%s\" is unknown; did you mean \"%s\"?", heading, key);
            return false;
        }
    }
    return true;
}

/* Without a byte column every signal is at byte 0, which is wrong if another column was meant. */
static bool check_byte_column(const struct reader *reader, const struct row *row)
{
    for (size_t i = 0; i < row->count && reader->position[BYTE_COLUMN] == TABLE_COLUMNS; i++) {
        size_t column = reader->columns[i];
        if (column == OFFSET_COLUMN || (column == NO_COLUMN && row->cells[i][0] != '\0')) {
            complain(reader,
                     "there is no byte column; if \"%.60s\" gives each signal's position, rename "
                     "it to byte, and otherwise add one",
                     row->cells[i]);
            return false;
        }
    }
    return true;
}

static bool read_header(struct reader *reader, const struct row *row)
{
    for (size_t i = 0; i < SIGNAL_COLUMNS; i++) {
        reader->position[i] = TABLE_COLUMNS;
    }
    reader->width = row->count;
    for (size_t i = 0; i < row->count; i++) {
        size_t column = reader->columns[i] = column_named(row->cells[i]);
        if (column != NO_COLUMN && reader->position[column] != TABLE_COLUMNS) {
            complain(reader, "columns %zu and %zu both give the %s; rename one",
                     reader->position[column] + 1, i + 1, signal_columns[column].key);
            return false;
        }
        if (column != NO_COLUMN) {
            reader->position[column] = i;
        }
    }
    for (size_t i = 0; i < row->count; i++) {
        if (reader->columns[i] == NO_COLUMN && !check_spelling(reader, row->cells[i])) {
            return false;
        }
    }
    if (reader->position[DEVICE_COLUMN] == TABLE_COLUMNS && reader->keys->device == NULL) {
        complain(reader, "there is no device column; add one, or a device key to [signals]");
        return false;
    }
    return check_byte_column(reader, row);
}

/* Cells. */

/* NULL if it is absent or empty. Numbers and keywords are given in ASCII. */
static const char *cell_of(const struct reader *reader, const struct row *row, size_t column)
{
    size_t position = reader->position[column];
    if (position >= row->count || row->cells[position][0] == '\0') {
        return NULL;
    }
    char *cell = row->cells[position];
    if (signal_columns[column].kind == COLUMN_TEXT) {
        return cell + (cell[0] == '\'' && signal_list_is_formula(cell + 1));
    }
    (void)settings_fold_width(cell);
    return strcmp(cell, "-") != 0 ? cell : NULL;
}

/* What the numbers that show their decimal mark agree on. It cuts up the rows. */
static enum decimal_mark agreed_decimals(const struct reader *reader, char *rows)
{
    bool seen[DECIMAL_COMMA + 1] = {false};
    struct row row;
    while (table_next_row(&rows, reader->separator, &row)) {
        for (size_t column = 0; column < SIGNAL_COLUMNS; column++) {
            const char *cell = cell_of(reader, &row, column);
            if (cell != NULL && signal_columns[column].kind == COLUMN_NUMBER) {
                seen[decimal_mark_of(cell)] = true;
            }
        }
    }
    if (seen[DECIMAL_POINT] == seen[DECIMAL_COMMA]) {
        return DECIMAL_UNKNOWN;
    }
    return seen[DECIMAL_POINT] ? DECIMAL_POINT : DECIMAL_COMMA;
}

/* Commas set cells apart only where the decimal mark is a point, and semicolons mostly elsewhere.
 */
static enum decimal_mark usual_decimal(char separator, const char *cell)
{
    if (separator == ',' && strchr(cell, '.') != NULL) {
        return DECIMAL_POINT;
    }
    return separator == ';' && strchr(cell, ',') != NULL ? DECIMAL_COMMA : DECIMAL_UNKNOWN;
}

static const char *direction_for(const char *cell)
{
    static const char *const words[][2] = {{"in", "out"}, {"i", "o"}, {"入力", "出力"}};
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        if (text_equal(cell, words[i][0]) || text_equal(cell, words[i][1])) {
            return text_equal(cell, words[i][0]) ? "input" : "output";
        }
    }
    return cell;
}

static fm_status set_cell(const struct reader *reader, fm_signal *signal,
                          const struct signal_column *column, const char *cell, struct error *error)
{
    char plain[DECIMAL_TEXT_SIZE];
    if (column->kind == COLUMN_NUMBER) {
        enum decimal_mark mark = reader->decimal != DECIMAL_UNKNOWN
                                     ? reader->decimal
                                     : usual_decimal(reader->separator, cell);
        if (mark == DECIMAL_UNKNOWN && decimal_is_ambiguous(cell)) {
            return error_set(error, FM_ERR_BAD_CONFIG,
                             "%s = %s: this may have decimals or thousands; add decimal = point or "
                             "decimal = comma to [signals]",
                             column->key, cell);
        }
        cell = decimal_normalize(cell, mark, plain);
    } else if (strcmp(column->key, "direction") == 0) {
        cell = direction_for(cell);
    }
    return settings_set(&signal->settings, column->key, cell, reader->row, error);
}

/* Rows. */

static void report(const struct reader *reader, const struct error *error)
{
    reader->problems->out_of_memory |= error->status == FM_ERR_NO_MEMORY;
    complain(reader, "%s", error->message);
}

static bool is_blank(const struct reader *reader, const struct row *row)
{
    for (size_t column = 0; column < SIGNAL_COLUMNS; column++) {
        if (cell_of(reader, row, column) != NULL) {
            return row->cells[0][0] == '#' && reader->columns[0] == NAME_COLUMN;
        }
    }
    return true;
}

/* As where two sheets were joined. */
static bool repeats_header(const struct reader *reader, const struct row *row)
{
    for (size_t column = 0; column < SIGNAL_COLUMNS; column++) {
        size_t position = reader->position[column];
        if (position != TABLE_COLUMNS &&
            (position >= row->count || column_named(row->cells[position]) != column)) {
            return false;
        }
    }
    return true;
}

static bool check_shape(const struct reader *reader, const struct row *row)
{
    size_t filled = row->count;
    while (filled > 0 && row->cells[filled - 1][0] == '\0') {
        filled--;
    }
    if (row->end == ROW_OPEN_QUOTE) {
        complain(reader, "a quote is opened and never closed");
    } else if (row->end == ROW_TOO_WIDE || filled > reader->width) {
        complain(reader,
                 "the row has more cells than the header's %zu; put a cell with a %s in quotes",
                 reader->width, reader->separator == ',' ? "comma" : "separator");
    } else if (row->end == ROW_LAST && filled > 0 && row->count < reader->width) {
        complain(reader, "the file ends in the middle of this row");
    } else {
        return true;
    }
    return false;
}

/* A spreadsheet saves merged cells as one value and then empty cells. */
static void check_byte_cell(struct reader *reader, const struct row *row)
{
    const char *byte = cell_of(reader, row, BYTE_COLUMN);
    if (byte == NULL && reader->past_byte_zero) {
        complain(reader, "byte is empty, which may mean 0 or the same as above; fill it in");
    } else if (byte != NULL) {
        reader->past_byte_zero = strpbrk(byte, "123456789ABCDEFabcdef") != NULL;
    }
}

static void read_row(const struct reader *reader, const struct row *row)
{
    const char *name = cell_of(reader, row, NAME_COLUMN);
    struct error error;
    fm_signal *signal = master_add_signal(reader->master, name != NULL ? name : "", &error);
    if (signal == NULL) {
        report(reader, &error);
        return;
    }
    signal->settings.file = reader->file;
    signal->settings.line = reader->row;
    for (size_t column = NAME_COLUMN + 1; column < SIGNAL_COLUMNS; column++) {
        const char *cell = cell_of(reader, row, column);
        cell = cell == NULL && column == DEVICE_COLUMN ? reader->keys->device : cell;
        if (cell != NULL &&
            set_cell(reader, signal, &signal_columns[column], cell, &error) != FM_OK) {
            report(reader, &error);
        }
    }
}

static void read_table(struct reader *reader, char *text)
{
    struct row row;
    char *rest = find_header(reader, text);
    if (rest == NULL || !table_next_row(&rest, reader->separator, &row) ||
        !read_header(reader, &row)) {
        return;
    }
    char *copy = strdup(rest);
    if (copy == NULL) {
        reader->problems->out_of_memory = true;
        return;
    }
    reader->decimal = reader->keys->decimal != DECIMAL_UNKNOWN ? reader->keys->decimal
                                                               : agreed_decimals(reader, copy);
    free(copy);
    while (!reader->problems->out_of_memory && table_next_row(&rest, reader->separator, &row)) {
        reader->row++;
        if (!repeats_header(reader, &row) && check_shape(reader, &row) && !is_blank(reader, &row)) {
            check_byte_cell(reader, &row);
            read_row(reader, &row);
        }
    }
}

/*
 * Excel saves GBK in China and EUC-KR in Korea, which both pass for EUC-JP; it never saves EUC-JP.
 * So a list is taken for that only if it has kana, whose first byte is A4 or A5.
 */
static bool may_be_chinese(const char *text)
{
    bool sure = false;
    if (encoding_guess(text, strlen(text), &sure) != ENCODING_EUC_JP || !sure) {
        return false;
    }
    for (; *text != '\0'; text += (uint8_t)*text > INT8_MAX && text[1] != '\0' ? 2 : 1) {
        if (*text == '\xA4' || *text == '\xA5') {
            return false;
        }
    }
    return true;
}

static fm_status recode_list(const char *file, enum encoding encoding, char **text,
                             struct error *error)
{
    if (encoding == ENCODING_AUTO && may_be_chinese(*text)) {
        return error_set(error, FM_ERR_BAD_FILE,
                         "%s: this may be in a Japanese, Chinese or Korean encoding; save the file "
                         "as UTF-8, or add encoding = euc-jp to [signals]",
                         file);
    }
    return recode(file, "[signals]", encoding, text, error);
}

fm_status signal_list_load_bytes(fm_master *master, const struct signal_list_keys *keys,
                                 const char *bytes, size_t size, struct problems *problems,
                                 struct error *error)
{
    char *file = strdup(keys->file);
    if (file == NULL || !list_append(&master->file_names, file)) {
        free(file);
        return error_set(error, FM_ERR_NO_MEMORY, "out of memory");
    }
    if (size >= strlen("PK\3\4") && memcmp(bytes, "PK\3\4", strlen("PK\3\4")) == 0) {
        return error_set(error, FM_ERR_BAD_FILE, "%s: this is a workbook; save its sheet as CSV",
                         file);
    }
    char *text = NULL;
    fm_status status = text_file_decode(file, bytes, size, &text, error);
    if (status == FM_OK && !text_is_utf8(text)) {
        status = recode_list(file, keys->encoding, &text, error);
    }
    if (status == FM_OK) {
        struct reader reader = {.master = master, .keys = keys, .problems = problems, .file = file};
        read_table(&reader, text);
    }
    free(text);
    return status;
}

fm_status signal_list_load(fm_master *master, const struct signal_list_keys *keys,
                           struct problems *problems, struct error *error)
{
    char *bytes = NULL;
    size_t size = 0;
    fm_status status = text_file_read(keys->file, LIST_FILE_MAX, &bytes, &size, error);
    if (status == FM_OK) {
        status = signal_list_load_bytes(master, keys, bytes, size, problems, error);
    }
    free(bytes);
    return status;
}
