/*
 * Draws a circle with the servos at 0x03 and 0x04, and plots the path that they really took.
 * With a real interface THIS MOVES MOTORS, by 20000 reference units from where they stand.
 *
 *     example-mechatrolink-circle eth2 | sim
 */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include <fieldmaster/servo.h>

enum {
    RADIUS = 10000,
    MAX_STEP = 200, /* the longest that the circle needs is 126 */
    STEPS = 1000,   /* of 2 ms each */
    SETTLING_STEPS = 25,
    ROWS = 21,
    COLUMNS = 41,
};

struct drawing {
    fm_group *table;
    int32_t centre[2];
    int step;
    double worst_error;
    char paper[ROWS][COLUMNS];
};

static void record(struct drawing *drawing, const int32_t position[2])
{
    double x = ((double)position[0] - drawing->centre[0]) / RADIUS;
    double y = ((double)position[1] - drawing->centre[1]) / RADIUS;
    long row = lround((1 - y) * (ROWS - 1) / 2);
    long column = lround((1 + x) * (COLUMNS - 1) / 2);
    if (row >= 0 && row < ROWS && column >= 0 && column < COLUMNS) {
        drawing->paper[row][column] = '*';
    }
    drawing->worst_error = fmax(drawing->worst_error, fabs(hypot(x, y) - 1) * RADIUS);
}

/* Gives both axes their next point. If either has halted, both have, and the group refuses it. */
static bool take_step(struct drawing *drawing)
{
    fm_servo_status axes[2] = {{.size = sizeof axes[0]}, {.size = sizeof axes[1]}};
    if (fm_servo_get_group_status(drawing->table, axes, 2) != FM_OK) {
        return false;
    }
    if (drawing->step == 0) {
        drawing->centre[0] = axes[0].commanded_position - RADIUS;
        drawing->centre[1] = axes[1].commanded_position;
    }
    record(drawing, (int32_t[]){axes[0].position, axes[1].position});

    /* The angle starts and ends at rest. */
    double progress = 2 * M_PI * fmin(1, (double)drawing->step / STEPS);
    double angle = progress - sin(progress);
    double offsets[2] = {RADIUS * cos(angle), RADIUS * sin(angle)};
    fm_servo_motion targets[2];
    for (int i = 0; i < 2; i++) {
        targets[i] = (fm_servo_motion){
            .size = sizeof targets[i],
            .command = FM_SERVO_INTERPOLATE,
            .position = drawing->centre[i] + (int32_t)lround(offsets[i]),
            .torque_limit = FM_SERVO_UNLIMITED,
        };
    }
    return fm_servo_move_group(drawing->table, targets, 2) == FM_OK &&
           ++drawing->step < STEPS + SETTLING_STEPS;
}

static void on_cycle(fm_network *network, void *user)
{
    fm_master *master = fm_network_master(network);
    if (!take_step(user)) {
        fm_master_on_cycle(master, NULL, NULL);
        fm_master_stop(master);
    }
}

static void on_event(const fm_event *event, void *user)
{
    (void)user;
    if (event->status != FM_OK) {
        fprintf(stderr, "%s\n", event->message);
    }
}

static bool switch_on(fm_master *master, fm_device *axis)
{
    fm_servo_status status = {.size = sizeof status};
    for (int i = 0; i < 300 && fm_device_state(axis) != FM_STATE_ONLINE; i++) {
        fm_master_run_for(master, FM_MS(10));
    }
    if (fm_servo_set_sensor(axis, true, 0, NULL, NULL, NULL) != FM_OK ||
        fm_servo_on(axis, 0, NULL, NULL, NULL) != FM_OK) {
        return false;
    }
    for (int i = 0; i < 300 && !status.enabled; i++) {
        fm_master_run_for(master, FM_MS(10));
        fm_servo_get_status(axis, &status);
    }
    return status.enabled;
}

static bool add_axis(fm_network *network, const char *name, unsigned address)
{
    fm_device *axis = NULL;
    return fm_device_add(network, name, address, &axis) == FM_OK &&
           fm_device_set(axis, "profile", "servo") == FM_OK &&
           fm_device_set(axis, "group", "table") == FM_OK &&
           fm_device_set_int(axis, "max_step", MAX_STEP) == FM_OK;
}

static bool draw(fm_master *master, const char *interface, struct drawing *drawing)
{
    fm_network *network = NULL;
    if (fm_network_add(master, "motion", "mechatrolink", interface, &network) != FM_OK ||
        fm_network_set(network, "cycle", "2ms") != FM_OK ||
        fm_network_set(network, "output_timeout", "100ms") != FM_OK ||
        !add_axis(network, "x", 0x03) || !add_axis(network, "y", 0x04) ||
        fm_master_start(master) != FM_OK || fm_master_set_mode(master, FM_MODE_RUN) != FM_OK ||
        !switch_on(master, fm_network_device(network, 0)) ||
        !switch_on(master, fm_network_device(network, 1))) {
        return false;
    }
    drawing->table = fm_master_find_group(master, "table");
    fm_master_on_cycle(master, on_cycle, drawing);
    fm_master_run_for(master, FM_SECONDS(60));
    return drawing->step == STEPS + SETTLING_STEPS;
}

int main(int argc, char **argv)
{
    if (argc != 2) {
        fprintf(stderr, "usage: %s INTERFACE | sim\n", argv[0]);
        return 2;
    }
    fm_master *master = NULL;
    if (fm_master_create(NULL, &master) != FM_OK) {
        perror("fm_master_create");
        return 1;
    }
    struct drawing drawing = {0};
    memset(drawing.paper, ' ', sizeof drawing.paper);
    fm_master_on_event(master, on_event, NULL);

    bool finished = draw(master, argv[1], &drawing);
    if (finished) {
        for (int row = 0; row < ROWS; row++) {
            printf("%.*s\n", COLUMNS, drawing.paper[row]);
        }
        printf("radius %d, greatest error %.0f\n", RADIUS, drawing.worst_error);
    } else {
        fprintf(stderr, "the circle was not finished. %s\n", fm_master_error(master));
    }
    fm_master_destroy(master);
    return finished ? 0 : 1;
}
