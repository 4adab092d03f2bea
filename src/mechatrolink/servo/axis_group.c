#include "mechatrolink/servo/axis_group.h"

#include <stdlib.h>
#include <string.h>

#include "core/image/group.h"
#include "mechatrolink/backend.h"
#include "mechatrolink/station/station.h"
#include "util/sized.h"

/* Of these two, only the part that the group's servos use is copied. */

struct targets {
    uint32_t session;
    uint32_t number; /* counts the calls that have succeeded */
    fm_servo_motion motions[ML_MAX_STATIONS];
};

struct snapshot {
    uint32_t session;
    uint32_t taken; /* the number of the latest targets that the loop has sent or withdrawn */
    bool busy;      /* a motion would overtake an open request */
    struct axis_snapshot {
        fm_servo_status status;
        bool commanded_known;
    } axes[ML_MAX_STATIONS];
};

struct axis_group {
    size_t count;
    const fm_device *servos[ML_MAX_STATIONS];
    struct output_image targets;
    struct input_image snapshot;

    /* The loop's. A station is NULL while the engine does not have it. */
    struct ml_station *stations[ML_MAX_STATIONS];
    struct snapshot latest;

    /* For the thread that is in fm_servo_move_group(). */
    atomic_flag in_use;
    struct targets given;
};

static const struct ml_device_config *config_of(const struct axis_group *axes, size_t index)
{
    return axes->servos[index]->config;
}

static struct axis_group *axes_of(const fm_device *servo)
{
    return servo->group != NULL ? servo->group->binding : NULL;
}

/* Joining and leaving. */

static void destroy(void *binding)
{
    struct axis_group *axes = binding;
    output_image_free(&axes->targets);
    input_image_free(&axes->snapshot);
    free(axes);
}

static struct axis_group *create(const fm_group *group)
{
    struct axis_group *axes = calloc(1, sizeof *axes);
    if (axes == NULL) {
        return NULL;
    }
    atomic_flag_clear(&axes->in_use);
    for (size_t i = 0; i < group->devices.count; i++) {
        if (ml_device_is_servo(group->devices.items[i])) {
            axes->servos[axes->count++] = group->devices.items[i];
        }
    }
    if (!output_image_init(&axes->targets, offsetof(struct targets, motions) +
                                               axes->count * sizeof(fm_servo_motion)) ||
        !input_image_init(&axes->snapshot, offsetof(struct snapshot, axes) +
                                               axes->count * sizeof(struct axis_snapshot))) {
        destroy(axes);
        return NULL;
    }
    return axes;
}

static bool would_overtake_request(const struct ml_station *station)
{
    return !station->axis.moving && ml_acyclic_open_servo_command(station) != NULL;
}

static void publish(struct axis_group *axes)
{
    struct input_stamp stamp = {.received = 0, .expires = FM_NEVER};
    axes->latest.busy = false;
    for (size_t i = 0; i < axes->count; i++) {
        const struct ml_station *station = axes->stations[i];
        struct axis_snapshot *axis = &axes->latest.axes[i];
        if (station == NULL) {
            *axis =
                (struct axis_snapshot){.status = {.age = FM_NEVER, .halted = axis->status.halted}};
            stamp.expires = 0;
            continue;
        }
        fm_time sampled = station->axis.sampled;
        *axis = (struct axis_snapshot){ml_axis_status(&station->axis, station->counters.count),
                                       station->axis.commanded_known};
        axes->latest.busy |= would_overtake_request(station);
        stamp.expires =
            time_min(stamp.expires, sampled != FM_NEVER ? sampled + station->timeout : 0);
    }
    input_image_write(&axes->snapshot, (const uint8_t *)&axes->latest, stamp);
}

static void set_station(struct axis_group *axes, const fm_device *servo, struct ml_station *station)
{
    for (size_t i = 0; i < axes->count; i++) {
        axes->stations[i] = axes->servos[i] == servo ? station : axes->stations[i];
    }
    axes->latest.session++;
}

bool ml_axis_group_join(struct ml_station *station)
{
    fm_group *group = station->device->group;
    if (group == NULL) {
        return true;
    }
    if (group->binding == NULL) {
        group->binding = create(group);
        if (group->binding == NULL) {
            return false;
        }
        group->free_binding = destroy;
    }
    set_station(group->binding, station->device, station);
    publish(group->binding);
    return true;
}

void ml_axis_group_leave(const struct ml_station *station)
{
    struct axis_group *axes = axes_of(station->device);
    if (axes != NULL) {
        set_station(axes, station->device, NULL);
        publish(axes);
    }
}

/* The loop's side. */

void ml_axis_group_publish(const fm_device *servo)
{
    if (axes_of(servo) != NULL) {
        publish(axes_of(servo));
    }
}

void ml_axis_group_halt(const fm_device *servo, fm_status cause, const char *reason)
{
    struct axis_group *axes = axes_of(servo);
    if (axes == NULL) {
        return;
    }
    char shared_reason[MESSAGE_SIZE];
    text_format(shared_reason, sizeof shared_reason, "%s of its group has halted (%s)", servo->name,
                reason);
    for (size_t i = 0; i < axes->count; i++) {
        if (axes->stations[i] != NULL && axes->servos[i] != servo) {
            ml_axis_halt_alone(&axes->stations[i]->axis, cause, shared_reason);
        }
    }
    axes->latest.session++;
    publish(axes);
}

/* False if there are no new ones. */
static bool take_targets(struct axis_group *axes, struct targets *targets)
{
    if (!output_image_take(&axes->targets)) {
        return false;
    }
    memcpy(targets, output_image_current(&axes->targets), axes->targets.size);
    axes->latest.taken = targets->number;
    return true;
}

void ml_axis_group_withdraw_targets(const fm_device *servo)
{
    struct axis_group *axes = axes_of(servo);
    struct targets targets;
    if (axes != NULL && take_targets(axes, &targets)) {
        publish(axes);
    }
}

/* Checks what may have changed since the snapshot, and halts the group if it must. */
static bool may_follow(struct ml_station *station, const fm_servo_motion *motion, fm_time given)
{
    struct ml_axis *axis = &station->axis;
    ml_axis_check_expiry(axis, given);
    if (axis->power != ML_POWER_ON || would_overtake_request(station)) {
        return false;
    }
    if (!ml_step_is_allowed(axis->config, axis->commanded, motion->position)) {
        char reason[MESSAGE_SIZE];
        text_format(
            reason, sizeof reason,
            "the step from %d to %d is more than max_step = %u; targets came faster than cycles",
            axis->commanded, motion->position, axis->config->max_step);
        ml_axis_halt(axis, FM_ERR_OUT_OF_RANGE, reason);
        return false;
    }
    return true;
}

static void follow_targets(struct axis_group *axes)
{
    struct targets targets;
    if (!take_targets(axes, &targets) || targets.session != axes->latest.session) {
        return;
    }
    fm_time given = output_image_stamp(&axes->targets).committed;
    for (size_t i = 0; i < axes->count; i++) {
        if (!may_follow(axes->stations[i], &targets.motions[i], given)) {
            return;
        }
    }
    for (size_t i = 0; i < axes->count; i++) {
        ml_axis_move(&axes->stations[i]->axis, &targets.motions[i], given);
    }
}

void ml_axis_groups_begin_cycle(const fm_network *network, uint64_t number)
{
    for (size_t i = 0; i < network->groups.count; i++) {
        struct axis_group *axes = ((const fm_group *)network->groups.items[i])->binding;
        if (axes != NULL &&
            number % (uint64_t)(config_of(axes, 0)->period / network->expected_cycle) == 0) {
            follow_targets(axes);
        }
    }
}

void ml_axis_groups_end_cycle(const fm_network *network)
{
    for (size_t i = 0; i < network->groups.count; i++) {
        struct axis_group *axes = ((const fm_group *)network->groups.items[i])->binding;
        if (axes != NULL) {
            publish(axes);
        }
    }
}

/* The application's side, on any thread. */

/* The caller's elements are as long as the first says. */
static size_t offset_in(const void *array, size_t index)
{
    return index * *(const size_t *)array;
}

static fm_status check_array(const fm_group *group, const void *array, size_t count)
{
    const struct axis_group *axes = group->binding;
    if (group->network->backend != &mechatrolink_backend || axes == NULL) {
        return FM_ERR_INVALID_ARGUMENT;
    }
    if (count != axes->count) {
        return FM_ERR_OUT_OF_RANGE;
    }
    for (size_t i = 0; i < count; i++) {
        const void *element = (const uint8_t *)array + offset_in(array, i);
        if (!sized_is_set(element) || offset_in(element, 1) != offset_in(array, 1)) {
            return FM_ERR_INVALID_ARGUMENT;
        }
    }
    return FM_OK;
}

fm_status fm_servo_get_group_status(const fm_group *group, fm_servo_status *statuses, size_t count)
{
    const struct axis_group *axes = group->binding;
    fm_status status = check_array(group, statuses, count);
    if (status != FM_OK) {
        return status;
    }
    struct snapshot snapshot;
    struct input_stamp stamp = input_image_read(&axes->snapshot, (uint8_t *)&snapshot);
    fm_time now = fm_master_now(group->network->master);
    for (size_t i = 0; i < count; i++) {
        fm_servo_status *ours = &snapshot.axes[i].status;
        ml_status_age(ours, now);
        (void)sized_copy_out((uint8_t *)statuses + offset_in(statuses, i), ours, sizeof *ours);
    }
    return input_stamp_judge(stamp, now, NULL);
}

static fm_status check_target(const struct axis_group *axes, const struct snapshot *snapshot,
                              size_t index, const fm_servo_motion *motion)
{
    const struct ml_device_config *config = config_of(axes, index);
    const struct axis_snapshot *axis = &snapshot->axes[index];
    bool follows_untaken =
        axes->given.number != snapshot->taken && axes->given.session == snapshot->session;
    int32_t before =
        follows_untaken ? axes->given.motions[index].position : axis->status.commanded_position;

    if (motion->command != FM_SERVO_INTERPOLATE || !config->sync) {
        return FM_ERR_UNSUPPORTED;
    }
    if (!axis->status.enabled || fm_device_mode(axes->servos[index]) != FM_MODE_RUN) {
        return FM_ERR_WRONG_STATE;
    }
    if (config->max_step != 0 && !axis->commanded_known) {
        return FM_ERR_STALE;
    }
    return motion->torque_limit != 0 && ml_step_is_allowed(config, before, motion->position)
               ? FM_OK
               : FM_ERR_OUT_OF_RANGE;
}

static fm_status give_targets(struct axis_group *axes, const fm_servo_motion *motions,
                              const fm_master *master)
{
    struct snapshot snapshot;
    struct targets targets;
    struct input_stamp stamp = input_image_read(&axes->snapshot, (uint8_t *)&snapshot);
    fm_time now = fm_master_now(master);

    targets.session = snapshot.session;
    targets.number = axes->given.number + 1;
    for (size_t i = 0; i < axes->count; i++) {
        fm_servo_motion *motion = &targets.motions[i];
        (void)sized_copy_in(motion, sizeof *motion,
                            (const uint8_t *)motions + offset_in(motions, i));
        fm_status status = check_target(axes, &snapshot, i, motion);
        if (status != FM_OK) {
            return status;
        }
    }
    if (input_stamp_judge(stamp, now, NULL) != FM_OK) {
        return FM_ERR_STALE;
    }
    if (snapshot.busy || !output_image_commit(&axes->targets, (const uint8_t *)&targets,
                                              (struct output_stamp){.committed = now})) {
        return FM_ERR_BUSY;
    }
    memcpy(&axes->given, &targets, axes->targets.size);
    return FM_OK;
}

fm_status fm_servo_move_group(fm_group *group, const fm_servo_motion *motions, size_t count)
{
    struct axis_group *axes = group->binding;
    fm_status status = check_array(group, motions, count);
    if (status != FM_OK) {
        return status;
    }
    if (atomic_flag_test_and_set(&axes->in_use)) {
        return FM_ERR_BUSY;
    }
    status = give_targets(axes, motions, group->network->master);
    atomic_flag_clear(&axes->in_use);
    if (status == FM_OK) {
        fm_master_feed_watchdog(group->network->master);
    }
    return status;
}
