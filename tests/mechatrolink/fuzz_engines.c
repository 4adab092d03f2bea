/*
 * The master and three simulators on one wire. The input is a series of steps: time passes, frames
 * are injected, lost or altered on their way to either side, and the application makes calls.
 *
 * Whatever happens, nothing that moves may be sent in idle, no motion may be sent that the
 * application has not given since the last idle, and each request must complete once.
 */
#include <stdlib.h>
#include <string.h>

#include <fieldmaster/sim.h>

#include "core/device.h"
#include "mechatrolink/codec/servo_codec.h"
#include "support/fuzz.h"

/* A long cycle lets few cycles reach the timeouts and the retry after a second. */
static const char plant[] =
    "[network line]\ntype = mechatrolink\ninterface = sim\ncycle = 8ms\ntimeout = 64ms\n"
    "retries = 1\n"
    "[device io]\nnetwork = line\naddress = 3\nsim_model = m3epff0\nsync = yes\n"
    "parameter = 1 u16 1\n"
    "[device axis]\nnetwork = line\naddress = 4\nprofile = servo\ncycle = 16ms\n"
    "group = table\nmax_step = 100000\noutput_timeout = 240ms\n"
    "[device undeclared]\nnetwork = line\naddress = 5\nbytes = 16\nenabled = no\n";

#define TIME_UNIT FM_US(800)
#define TIME_FOR_EACH_INPUT FM_MS(1600)

enum {
    MAX_STEPS = 100,
    FIRST_CHORE = 0xC0, /* in the byte that says how to steer */
    MAX_FRAMES = 160,   /* no step begins after so many, which keeps an input cheap */
};

struct run {
    struct input input;
    fm_master *master;
    fm_network *network;
    struct tap *tap;
    long open_requests;
    bool may_switch_on;
    bool may_move;
    unsigned frames;

    /* What happens to the next frames from or to one node. */
    unsigned meddlings;
    uint8_t victim, offset, mask;
};

static void check_command(const struct run *run, const uint8_t *frame)
{
    uint8_t code = frame[ML_HEADER_SIZE];
    if (frame[0] == 3 && (code == ML_DATA_RWA || code == ML_DATA_RWS)) {
        require(fm_master_mode(run->master) == FM_MODE_RUN ||
                get_le32(frame + ML_HEADER_SIZE + ML_AT_DATA) == 0);
    } else if (frame[0] == 4) {
        require((code != ML_SV_ON || run->may_switch_on) && (!ml_is_motion(code) || run->may_move));
    }
}

static bool meddle(struct packet *packet, void *user)
{
    struct run *run = user;
    run->frames++;
    if (packet->sender == run->tap) {
        return true;
    }
    if (packet->sender == tap_of(run->network->node.port) &&
        packet->data[7] >> 4 == ML_FRAME_DATA) {
        check_command(run, packet->data);
    }
    if (run->meddlings == 0 || packet->data[run->victim & 2] != 3 + (run->victim >> 2) % 3) {
        return true;
    }
    run->meddlings--;
    packet->data[run->offset % packet->length] ^= run->mask;
    return run->mask != 0;
}

static void on_reply(const fm_reply *reply, void *user)
{
    (void)reply;
    require(--((struct run *)user)->open_requests >= 0);
}

static void inject(struct run *run)
{
    uint8_t bytes[UINT8_MAX] = {0};
    size_t length = 1 + take(&run->input) % ML_FRAME_MAX;
    take_bytes(&run->input, bytes, size_min(length, take(&run->input)));
    (void)run->tap->port.ops->send(&run->tap->port,
                                   &(struct frame){.data = bytes, .length = length},
                                   fm_master_now(run->master));
}

static fm_status make_request(struct run *run, fm_device *axis)
{
    uint8_t bytes[ML_PAYLOAD_MAX + 2];
    unsigned station = 3 + take(&run->input) % 4;
    uint8_t kind = take(&run->input) % 12;
    take_bytes(&run->input, bytes, 4);
    memset(bytes + 4, bytes[3], sizeof bytes - 4);
    size_t length = bytes[1] % sizeof bytes;
    fm_mechatrolink_store store = (fm_mechatrolink_store)(bytes[2] % 4);
    fm_mechatrolink_memory memory = {sizeof memory, bytes[0], bytes[2] % 5U, bytes[3] % 22U, false};
    fm_time timeout = 10 * TIME_UNIT * bytes[3];

    switch (kind) {
    case 0:
        return fm_mechatrolink_read_id(run->network, station, bytes[0], length, timeout, on_reply,
                                       run, NULL);
    case 1:
        return fm_mechatrolink_read_parameter(run->network, station, store, bytes[0], length,
                                              timeout, on_reply, run, NULL);
    case 2:
        return fm_mechatrolink_write_parameter(run->network, station, store, bytes[0], bytes,
                                               length, timeout, on_reply, run, NULL);
    case 3:
        return fm_mechatrolink_read_alarms(run->network, station, bytes[0], 0, timeout, on_reply,
                                           run, NULL);
    case 4:
        return fm_mechatrolink_clear_alarms(run->network, station, bytes[0], timeout, on_reply, run,
                                            NULL);
    case 5:
        return fm_mechatrolink_read_memory(run->network, station, &memory, timeout, on_reply, run,
                                           NULL);
    case 6:
        return fm_mechatrolink_write_memory(run->network, station, &memory, bytes, length, timeout,
                                            on_reply, run, NULL);
    case 7:
        return fm_mechatrolink_command(run->network, station, bytes[0], bytes, length, timeout,
                                       on_reply, run, NULL);
    case 8:
        return fm_servo_set_brake(axis, bytes[0] & 1, timeout, on_reply, run, NULL);
    case 9:
        return fm_servo_set_position(axis, (int32_t)get_le32(bytes), true, timeout, on_reply, run,
                                     NULL);
    case 11:
        return fm_servo_set_sensor(axis, bytes[0] & 1, timeout, on_reply, run, NULL);
    default:
        run->may_switch_on |= fm_master_mode(run->master) == FM_MODE_RUN;
        return fm_servo_on(axis, timeout, on_reply, run, NULL);
    }
}

static void move(struct run *run, fm_device *axis)
{
    fm_servo_motion motion = {.size = sizeof motion, .torque_limit = FM_SERVO_UNLIMITED};
    motion.command = (fm_servo_command)(FM_SERVO_INTERPOLATE + take(&run->input) % 10);
    motion.signal = (fm_servo_signal)(take(&run->input) % 4);
    take_bytes(&run->input, &motion.position, sizeof motion.position);
    take_bytes(&run->input, &motion.speed, sizeof motion.speed);
    take_bytes(&run->input, &motion.torque, sizeof motion.torque);
    motion.acceleration = motion.deceleration = 1U << take(&run->input) % 32;
    fm_status status = motion.signal == FM_SERVO_EXT3
                           ? fm_servo_move_group(fm_master_group(run->master, 0), &motion, 1)
                           : fm_servo_move(axis, &motion);
    run->may_move |= status == FM_OK;
}

static void do_chore(struct run *run, fm_device *axis, uint8_t choice)
{
    uint8_t argument = take(&run->input);
    fm_servo_monitor monitor = (fm_servo_monitor)(argument % 16);
    fm_servo_status status = {.size = sizeof status};
    if (choice % 4 == 0) {
        (void)fm_servo_get_status(axis, &status);
        (void)fm_servo_get_group_status(fm_master_group(run->master, 0), &status, 1);
        (void)fm_servo_get_monitor(axis, monitor, &(int32_t){0});
    } else if (choice % 4 == 1) {
        (void)fm_servo_select_monitor(axis, argument / 16 % 8U, monitor);
    } else if (choice % 4 == 2) {
        (void)fm_servo_disarm_latch(axis, argument % 3U);
    } else {
        (void)fm_sim_set_alarms(fm_network_device(run->network, argument & 1), argument >> 1 & 7,
                                argument >> 4);
    }
}

static void steer(struct run *run, fm_device *axis)
{
    uint8_t choice = take(&run->input);
    bool flag = (choice & 4) != 0;
    if (choice >= FIRST_CHORE) {
        do_chore(run, axis, choice);
    } else if (choice % 4 == 0) {
        (void)fm_servo_pause(axis, flag);
    } else if (choice % 4 == 1) {
        (void)fm_servo_cancel(axis, flag);
    } else if (choice % 4 == 2) {
        (void)fm_servo_arm_latch(axis, 1U + flag, FM_SERVO_PHASE_C);
    } else if (fm_servo_off(axis) == FM_OK) {
        run->may_switch_on = run->may_move = false;
    }
}

/* A stall reaches the timeouts and the retries without the cost of the cycles before them. */
static void let_time_pass(struct run *run, bool stalled)
{
    fm_time duration = TIME_UNIT * take(&run->input);
    if (stalled) {
        (void)fm_sim_stall(run->master, 8 * duration);
    }
    (void)fm_master_run_for(run->master, stalled ? 10 * TIME_UNIT : duration);
}

static void step(struct run *run)
{
    fm_device *axis = fm_network_device(run->network, 1);
    uint8_t choice = take(&run->input);
    bool flag = (choice & 0x80) != 0;
    switch (choice % 9) {
    case 0:
        inject(run);
        break;
    case 1:
        run->meddlings = take(&run->input);
        run->victim = take(&run->input);
        run->offset = take(&run->input);
        run->mask = take(&run->input);
        break;
    case 2:
        run->open_requests += make_request(run, axis) == FM_OK;
        break;
    case 3:
        move(run, axis);
        break;
    case 4:
        steer(run, axis);
        break;
    case 5:
        (void)fm_master_set_mode(run->master, flag ? FM_MODE_IDLE : FM_MODE_RUN);
        run->may_switch_on &= !flag;
        run->may_move &= !flag;
        break;
    case 6:
        (void)fm_sim_replace(fm_network_device(run->network, take(&run->input) % 3));
        break;
    case 7:
        node_signal(&run->network->node, flag ? PORT_DOWN : PORT_UP, NULL);
        break;
    default:
        (void)fm_device_write(fm_network_device(run->network, 0), "\xFF\xFF\xFF\xFF", 4);
        let_time_pass(run, flag);
        break;
    }
}

/* Its allocations would take most of an input's time, so one master serves them all. */
static void create(struct run *run)
{
    run->master = start_virtual_master(plant);
    run->network = fm_master_network(run->master, 0);
    run->tap = intrude(run->network, meddle, run);
}

/* Gives the next input a new engine and new stations, so that it does not depend on this one. */
static void start_afresh(struct run *run)
{
    run->meddlings = 0;
    run->may_switch_on = run->may_move = false;
    require(fm_master_set_mode(run->master, FM_MODE_IDLE) == FM_OK);
    network_shut(run->network);
    (void)fm_master_run_for(run->master, FM_MS(1)); /* for the replies, and frames on the wire */
    require(run->open_requests == 0);
    fm_device *device = NULL;
    for (size_t i = 0; (device = fm_network_device(run->network, i)) != NULL; i++) {
        require(fm_sim_set_alarms(device, 0, 0) == FM_OK && fm_sim_replace(device) == FM_OK);
        outputs_forget(device);
    }
    require(network_open(run->network) == FM_OK);
}

static void bring_online(const struct run *run)
{
    fm_device *axis = fm_network_device(run->network, 1);

    for (int i = 0; fm_device_state(axis) != FM_STATE_ONLINE; i++) {
        require(i < MAX_STEPS && fm_master_run_for(run->master, 10 * TIME_UNIT) == FM_OK);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct run run;
    if (run.master == NULL) {
        create(&run);
    }
    run.input = (struct input){data, size};
    require(fm_master_set_mode(run.master, FM_MODE_RUN) == FM_OK);

    /* Most inputs begin with the stations online. */
    if (take(&run.input) % 4 != 0) {
        bring_online(&run);
    }
    run.frames = 0;
    fm_time end = fm_master_now(run.master) + TIME_FOR_EACH_INPUT;
    for (int i = 0; i < MAX_STEPS && run.input.size > 0 && run.frames < MAX_FRAMES &&
                    fm_master_now(run.master) < end;
         i++) {
        step(&run);
    }
    start_afresh(&run);
    return 0;
}
