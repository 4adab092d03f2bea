/*
 * Runs an AC drive up to speed and stops it again, with assemblies 20 and 70.
 *
 *     example-drive sim
 *     example-drive can0 MAC RPM       this turns a real motor
 */
#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <fieldmaster/devicenet.h>
#include <fieldmaster/drive.h>

#define STEP FM_MS(100)
#define PATIENCE FM_SECONDS(30)

/* In assembly 21 zeros would select local control; there a stop is 60000000. */
#define STOP_IN_ASSEMBLY_20 "00000000"

struct drive {
    fm_master *master;
    fm_network *network;
    fm_device *device;
    int8_t scale;
    bool scale_known;
    bool failed;
};

static volatile sig_atomic_t interrupted;

static void on_signal(int number)
{
    interrupted = number;
}

static void on_event(const fm_event *event, void *user)
{
    (void)user;
    puts(event->message);
}

static void on_scale(const fm_reply *reply, void *user)
{
    struct drive *drive = user;
    int64_t scale = 0;
    drive->scale_known =
        reply->status == FM_OK && fm_get_int(reply->data, reply->length, 0, FM_I8, &scale) == FM_OK;
    drive->scale = (int8_t)scale;
    drive->failed = !drive->scale_known;
    puts(reply->status == FM_OK ? "read the speed scale" : reply->message);
}

static bool fail(const char *cause)
{
    (void)fprintf(stderr, "example-drive: %s\n", cause);
    return false;
}

static bool step(struct drive *drive, fm_time deadline)
{
    if (interrupted || fm_master_now(drive->master) > deadline) {
        return fail(interrupted ? "interrupted" : "the drive takes too long");
    }
    return fm_master_run_for(drive->master, STEP) == FM_OK && !drive->failed;
}

/* The key on the device type keeps these outputs from reaching anything but an AC drive. */
static bool start(struct drive *drive, const char *interface, const char *address)
{
    if (fm_network_add(drive->master, "line", "devicenet", interface, &drive->network) != FM_OK ||
        fm_network_set(drive->network, "interscan_delay", "auto") != FM_OK ||
        fm_device_add(drive->network, "drive", 0, &drive->device) != FM_OK ||
        fm_device_set(drive->device, "address", address) != FM_OK ||
        fm_device_set_int(drive->device, "inputs", FM_DRIVE_DATA_SIZE) != FM_OK ||
        fm_device_set_int(drive->device, "outputs", FM_DRIVE_DATA_SIZE) != FM_OK ||
        fm_device_set_int(drive->device, "device_type", 2) != FM_OK ||
        fm_device_set(drive->device, "on_return", "manual") != FM_OK ||
        fm_device_set(drive->device, "idle_outputs", STOP_IN_ASSEMBLY_20) != FM_OK ||
        fm_device_set(drive->device, "output_timeout", "1s") != FM_OK ||
        fm_device_set(drive->device, "sim_model", "dnet64") != FM_OK ||
        fm_master_set_watchdog(drive->master, FM_SECONDS(2)) != FM_OK ||
        fm_master_start(drive->master) != FM_OK) {
        return fail(fm_master_error(drive->master));
    }
    fm_time deadline = fm_master_now(drive->master) + PATIENCE;
    while (fm_device_state(drive->device) != FM_STATE_ONLINE) {
        if (fm_device_state(drive->device) == FM_STATE_FAULT || !step(drive, deadline)) {
            return false;
        }
    }
    return true;
}

/* Each step of the scale doubles or halves the speed, so it is read and not assumed. */
static bool read_scale(struct drive *drive)
{
    if (fm_devicenet_read_attribute(drive->network, fm_device_address(drive->device),
                                    FM_DRIVE_CLASS, 1, FM_DRIVE_SPEED_SCALE_ATTRIBUTE, 0, on_scale,
                                    drive, NULL) != FM_OK) {
        return fail(fm_master_error(drive->master));
    }
    while (!drive->scale_known) {
        if (!step(drive, FM_NEVER)) {
            return false;
        }
    }
    return true;
}

/* Holds a command until the drive has followed it. */
static bool reach(struct drive *drive, fm_drive_run run, double speed)
{
    const fm_drive_command command = {.size = sizeof command, .run = run, .speed = speed};
    uint8_t outputs[FM_DRIVE_DATA_SIZE];
    if (fm_drive_put_command(FM_DRIVE_BASIC_OUTPUT, drive->scale, &command, outputs,
                             sizeof outputs) != FM_OK) {
        return fail("that speed does not fit the drive's speed scale");
    }
    fm_time deadline = fm_master_now(drive->master) + PATIENCE;
    while (fm_device_write(drive->device, outputs, sizeof outputs) == FM_OK &&
           step(drive, deadline)) {
        uint8_t inputs[FM_DRIVE_DATA_SIZE];
        fm_drive_status status = {.size = sizeof status};
        if (fm_device_read(drive->device, inputs, sizeof inputs, NULL) != FM_OK ||
            fm_drive_get_status(FM_DRIVE_BASIC_INPUT, drive->scale, inputs, sizeof inputs,
                                &status) != FM_OK) {
            return fail("the drive was lost");
        }
        if (status.faulted) {
            return fail("the drive reports a fault");
        }
        printf("%9.3f r/min\n", status.speed);
        bool running = run == FM_DRIVE_FORWARD;
        if (status.running_forward == running && fabs(status.speed - speed) <= 1 + speed / 200) {
            puts(running ? "at speed" : "stopped");
            return true;
        }
    }
    return false;
}

int main(int argc, char **argv)
{
    bool simulated = argc == 2 && strcmp(argv[1], "sim") == 0;
    char *rest = NULL;
    double speed = argc == 4 ? strtod(argv[3], &rest) : 570.875;
    if (!simulated && (argc != 4 || *rest != '\0' || !(speed > 0))) {
        (void)fputs("usage: example-drive sim\n       example-drive INTERFACE MAC RPM\n", stderr);
        return 2;
    }
    struct drive drive = {0};
    if (fm_master_create(NULL, &drive.master) != FM_OK) {
        perror("example-drive");
        return 1;
    }
    fm_master_on_event(drive.master, on_event, NULL);
    (void)signal(SIGINT, on_signal);
    (void)signal(SIGTERM, on_signal);

    /* A drive starts on a change from stop to run, so it gets a stop first. */
    bool good = start(&drive, argv[1], simulated ? "5" : argv[2]) && read_scale(&drive) &&
                fm_master_set_mode(drive.master, FM_MODE_RUN) == FM_OK &&
                reach(&drive, FM_DRIVE_STOP, 0) && reach(&drive, FM_DRIVE_FORWARD, speed) &&
                reach(&drive, FM_DRIVE_STOP, 0);
    fm_master_destroy(drive.master); /* goes idle, whatever has happened */
    return good ? 0 : 1;
}
