#include "verbs/watch/table.h"

enum {
    USUAL_COLUMNS = 80,
    NAME_WIDTH = 14, /* it grows with a wider screen */
    ADDRESS_WIDTH = 6,
    STATE_WIDTH = 12,
    BYTE_WIDTH = 3,
    BYTES_IN_GROUP = 8,
    OFFSET_WIDTH = 10,
};

/* What keeps the application's outputs from the row, or NULL. */
static const char *restriction(const struct row *row)
{
    if (row->set_idle) {
        return "set idle";
    }
    if (row->held || row->expired) {
        return row->held ? "held" : "expired";
    }
    return row->forced ? "forced" : NULL;
}

static void draw_state(struct pane *pane, const struct row *row, int until)
{
    static const enum style styles[] = {
        [FM_STATE_OFFLINE] = STYLE_BAD,
        [FM_STATE_CONNECTING] = STYLE_PENDING,
        [FM_STATE_ONLINE] = STYLE_GOOD,
        [FM_STATE_FAULT] = STYLE_BAD,
    };
    bool online = row->state == FM_STATE_ONLINE;
    if (row->device != NULL && !row->device->enabled) {
        pane_field(pane, STYLE_FAINT, "disabled", until);
    } else if (online && restriction(row) != NULL) {
        pane_field(pane, STYLE_PENDING, restriction(row), until);
    } else if (online && row->device != NULL && row->device->size[INPUTS] > 0 && !row->valid) {
        pane_field(pane, STYLE_PENDING, "stale", until);
    } else {
        bool warned = online && row->cause[0] != '\0';
        pane_field(pane, warned ? STYLE_PENDING : styles[row->state],
                   warned ? "online (!)" : fm_state_name(row->state), until);
    }
}

bool table_is_current(const struct row *row, enum direction direction)
{
    return direction == INPUTS ? row->valid : row->sent;
}

static void draw_bytes(struct pane *pane, const struct row *row, enum direction direction,
                       size_t first, size_t count)
{
    for (size_t i = first; i < first + count && i < row->device->size[direction]; i++) {
        bool changed = row->data[direction][i] != row->before[direction][i];
        enum style style = changed ? STYLE_ACCENT : STYLE_PLAIN;
        pane_print(pane, table_is_current(row, direction) ? style : STYLE_FAINT, "%02x ",
                   row->data[direction][i]);
    }
}

static void draw_data_field(struct pane *pane, const struct row *row, enum direction direction,
                            int until)
{
    size_t room = (size_t)((until - pane->column) / BYTE_WIDTH);
    bool cut = row->device->size[direction] > room;
    draw_bytes(pane, row, direction, 0, cut ? room - 1 : room);
    pane_field(pane, STYLE_FAINT, cut ? ".." : "", until);
}

/* The column at which each field of the table ends. */
struct columns {
    int name;
    int address;
    int state;
    int inputs;
};

/* The mark shows the chosen row on terminals and in copies that have no inverse text. */
static void draw_name(struct pane *pane, const struct row *row, bool chosen,
                      const struct columns *columns)
{
    pane->inverse = chosen;
    pane_print(pane, STYLE_STRONG, "%s", chosen ? ">" : " ");
    if (row->device == NULL) {
        pane_field(pane, STYLE_STRONG, fm_network_name(row->network->handle), columns->address - 1);
    } else {
        char address[PLANT_ADDRESS_SIZE];
        pane_print(pane, STYLE_PLAIN, "  ");
        pane_field(pane, STYLE_PLAIN, fm_device_name(row->device->handle), columns->name);
        pane_field(pane, STYLE_PLAIN, plant_address_text(address, row->device->handle),
                   columns->address - 1);
    }
    pane->inverse = false;
    pane_field(pane, STYLE_PLAIN, "", columns->address);
}

static void draw_row(struct pane *pane, const struct row *row, const struct columns *columns)
{
    draw_state(pane, row, columns->state);
    if (row->device == NULL) {
        char period[DURATION_TEXT_SIZE];
        pane_print(pane, STYLE_STRONG, "%s on %s", fm_network_type(row->network->handle),
                   row->interface);
        if (row->figures->period > 0 && row->state == FM_STATE_ONLINE) {
            pane_print(pane, STYLE_PLAIN, ", updates every %s",
                       text_rounded_duration(period, row->figures->period));
        }
    } else {
        draw_data_field(pane, row, INPUTS, columns->inputs);
        draw_data_field(pane, row, OUTPUTS, pane->width);
    }
    pane_end_line(pane, STYLE_PLAIN);
}

void table_draw(struct pane *pane, const struct snapshot *snapshot, struct ui_state *ui)
{
    size_t room = (size_t)pane->height - 1;
    if (ui->selected >= ui->first_row + room) {
        ui->first_row = ui->selected + 1 - room;
    }
    size_t last_start = snapshot->row_count > room ? snapshot->row_count - room : 0;
    ui->first_row = ui->first_row < last_start ? ui->first_row : last_start;
    ui->first_row = ui->first_row < ui->selected ? ui->first_row : ui->selected;

    int extra = pane->width > USUAL_COLUMNS ? pane->width - USUAL_COLUMNS : 0;
    struct columns columns = {.name = NAME_WIDTH + extra / 4};
    columns.address = columns.name + ADDRESS_WIDTH;
    columns.state = columns.address + STATE_WIDTH;
    columns.inputs = (columns.state + pane->width + 1) / 2;
    pane_field(pane, STYLE_HEADING, " NAME", columns.name);
    pane_field(pane, STYLE_HEADING, "ADDR", columns.address);
    pane_field(pane, STYLE_HEADING, "STATE", columns.state);
    pane_field(pane, STYLE_HEADING, "INPUTS", columns.inputs);
    pane_print(pane, STYLE_HEADING, "OUTPUTS");
    if (snapshot->row_count > room) {
        pane_print(pane, STYLE_HEADING, "  %zu/%zu", ui->selected + 1, snapshot->row_count);
    }
    pane_end_line(pane, STYLE_HEADING);

    for (size_t i = ui->first_row; i < snapshot->row_count && pane->line < pane->height; i++) {
        draw_name(pane, &snapshot->rows[i], i == ui->selected, &columns);
        draw_row(pane, &snapshot->rows[i], &columns);
    }
}

void table_draw_device(struct pane *pane, const struct row *row)
{
    static const char *const labels[] = {[INPUTS] = "in", [OUTPUTS] = "out"};
    const struct plant_device *device = row->device;
    for (size_t i = 0; i < device->signal_count; i++) {
        const struct plant_signal *signal = &device->signals[i];
        enum direction direction = signal->direction;
        double value = plant_value(signal, row->data[direction], device->size[direction]);
        char text[PLANT_VALUE_SIZE];
        pane_print(pane, STYLE_PLAIN, "%-4s", labels[direction]);
        pane_field(pane, STYLE_PLAIN, fm_signal_name(signal->handle), pane->width / 2);
        pane_print(pane, table_is_current(row, direction) ? STYLE_STRONG : STYLE_FAINT, "%s",
                   plant_value_text(text, signal, value));
        pane_end_line(pane, STYLE_PLAIN);
    }
    int groups = (pane->width - OFFSET_WIDTH) / (BYTE_WIDTH * BYTES_IN_GROUP);
    size_t per_line = groups > 0 ? (size_t)groups * BYTES_IN_GROUP : BYTES_IN_GROUP / 2;
    for (enum direction direction = INPUTS; direction < DIRECTION_COUNT; direction++) {
        for (size_t first = 0; first < device->size[direction]; first += per_line) {
            pane_print(pane, STYLE_PLAIN, "%-4s+%-5zu", labels[direction], first);
            draw_bytes(pane, row, direction, first, per_line);
            pane_end_line(pane, STYLE_PLAIN);
        }
    }
}
