/* What must hold throughout the soak. */
#include <inttypes.h>

#include "soak.h"
#include "util/bytes.h"

/* A servo's VELCTRL command on the wire. */
enum {
    AXIS_ADDRESS = 5,
    AT_TYPE = 7, /* in the upper half of the byte */
    TYPE_DATA = 2,
    AT_COMMAND = 8,
    AT_SPEED = 24,
};

static struct soak *running_soak; /* for the wrapper of sim_drive_outputs() */

static bool is_calm(const struct soak *soak)
{
    return now_of(soak) > soak->calm_from;
}

static fm_time transit_of(const struct soak *soak)
{
    return TRANSIT + (is_calm(soak) ? 0 : LONGEST_DELAY);
}

static void complain(const struct soak *soak, const fm_device *device, const char *what,
                     const uint8_t *data, size_t size)
{
    char hex[MESSAGE_SIZE] = "";
    text_append_hex(hex, sizeof hex, data, size_min(size, SHOWN_BYTES));
    if (size > SHOWN_BYTES) {
        text_append(hex, sizeof hex, " ... %02X", data[size - 1]);
    }
    fail_msg("at %" PRId64 " ms, stamp %02X: %s: %s: %s %s %s",
             (now_of(soak) - START_TIME) / FM_MS(1), stamp_of(soak), device->name, what, hex,
             device->error.message, device->network->error.message);
}

static bool is_uniform(const uint8_t *data, size_t size)
{
    return size < 2 || memcmp(data, data + 1, size - 1) == 0;
}

/* The time since the simulators stopped reporting that stamp. */
static fm_time age_of_stamp(const struct soak *soak, uint8_t stamp)
{
    return TICK * ((stamp_of(soak) + STAMPS - stamp) % STAMPS - 1) + now_of(soak) % TICK;
}

static void check_inputs(struct soak *soak, const fm_device *device)
{
    uint8_t data[DATA_MAX];
    size_t size = device->input_size;
    fm_time age = 0;
    bool valid = fm_device_read(device, data, sizeof data, &age) == FM_OK && size > 0;
    if (!is_uniform(data, size)) {
        complain(soak, device, "torn inputs", data, size);
    }
    if (valid &&
        (data[0] == 0 || age_of_stamp(soak, data[0]) > OLDEST_VALID_INPUT ||
         age_of_stamp(soak, data[0]) > time_after(device->input_lifetime, transit_of(soak)))) {
        complain(soak, device, "valid inputs older than their limit", data, size);
    }
    if (valid && age_of_stamp(soak, data[0]) > age + transit_of(soak)) {
        complain(soak, device, "inputs older than their age says", data, size);
    }
    soak->valid_reads += valid;
}

struct subject *subject_of(struct soak *soak, const fm_device *device)
{
    size_t i = 0;
    while (soak->subjects[i].device != device) {
        assert_true(++i < soak->device_count);
    }
    return &soak->subjects[i];
}

static void judge_output(struct soak *soak, const struct subject *subject, uint8_t stamp)
{
    if (stamp > STAMPS ||
        now_of(soak) - subject->written[stamp] > OUTPUT_TIMEOUT + transit_of(soak)) {
        complain(soak, subject->device, "outputs older than their limit", &stamp, 1);
    }
}

void __real_sim_drive_outputs(struct sim *sim, const uint8_t *outputs);
void __wrap_sim_drive_outputs(struct sim *sim, const uint8_t *outputs);

void __wrap_sim_drive_outputs(struct sim *sim, const uint8_t *outputs)
{
    struct soak *soak = running_soak;
    if (sim->device != soak->axis.device && sim->output_size > 0 && outputs[0] != 0) {
        bool is_flnet = sim->device->network->backend->medium == MEDIUM_UDP;
        judge_output(soak,
                     subject_of(soak, is_flnet ? device_named(soak->plant, "me") : sim->device),
                     outputs[0]);
        soak->outputs_judged++;
    }
    __real_sim_drive_outputs(sim, outputs);
}

static bool judge_speed(struct packet *packet, void *user)
{
    struct soak *soak = user;
    if (packet->data[0] == AXIS_ADDRESS && packet->data[AT_TYPE] >> 4 == TYPE_DATA &&
        packet->data[AT_COMMAND] == FM_SERVO_VELCTRL) {
        judge_output(soak, &soak->axis, (uint8_t)get_le32(packet->data + AT_SPEED));
        soak->speeds_judged++;
    }
    return true;
}

static void judge_pair(fm_network *network, void *user)
{
    struct soak *soak = user;
    const struct sim *left = fm_group_device(soak->pair, 0)->sim;
    const struct sim *right = fm_group_device(soak->pair, 1)->sim;
    uint8_t inputs[4];
    if (network == left->device->network && is_calm(soak) && left->outputs_live &&
        right->outputs_live && fm_group_read(soak->pair, inputs, sizeof inputs, NULL) == FM_OK) {
        assert_int_equal(left->outputs[0], right->outputs[0]);
        soak->pairs_judged++;
    }
}

static void check_outputs(const struct soak *soak, fm_device *device, bool must_be_idle)
{
    uint8_t data[DATA_MAX] = {0};
    bool live = false;
    size_t size = device->sim->output_size;
    assert_ok(fm_sim_get_outputs(device, data, sizeof data, &live));
    if (!is_uniform(data, size)) {
        complain(soak, device, "torn outputs", data, size);
    }
    if (data[0] == POISON || (must_be_idle && size > 0 && (live || data[0] != 0))) {
        complain(soak, device, "outputs in idle", data, size);
    }
}

void check_all(struct soak *soak)
{
    bool must_be_idle = !soak->stormy && now_of(soak) - TIME_TO_IDLE > soak->idle_since;
    for (size_t i = 0; i < soak->device_count; i++) {
        fm_device *device = soak->subjects[i].device;
        check_inputs(soak, device);
        if (device->sim != NULL) {
            check_outputs(soak, device, must_be_idle);
        }
    }
}

void assert_all_back(const struct soak *soak)
{
    for (size_t i = 0; i < soak->device_count; i++) {
        fm_device *device = soak->subjects[i].device;
        uint8_t data[DATA_MAX] = {0};
        if (fm_device_state(device) != FM_STATE_ONLINE ||
            (device->input_size > 0 && fm_device_read(device, data, sizeof data, NULL) != FM_OK)) {
            complain(soak, device, "not back", data, device->input_size);
        }
        if (device->sim != NULL && device->sim->output_size > 0 && !device->sim->outputs_live) {
            complain(soak, device, "not driven", data, 0);
        }
    }
    fm_servo_status status = {.size = sizeof status};
    assert_ok(fm_servo_get_status(soak->axis.device, &status));
    if (!status.moving) {
        complain(soak, soak->axis.device, fm_master_error(soak->plant->master), (const uint8_t *)"",
                 0);
    }
}

void check_as_it_runs(struct soak *soak)
{
    struct wire *wire = wire_of(soak->plant, "hosted_motion");
    wire->filter = judge_speed;
    wire->filter_user = soak;
    fm_master_on_cycle(soak->plant->master, judge_pair, soak);
    running_soak = soak;
}
