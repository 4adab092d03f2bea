/*
 * backup, compare, restore and the comparison of a scan with its plant, end to end. Each run has
 * simulated devices of its own, fresh from the factory, and the runs of a table go side by side.
 */
#include <linux/can.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

#include "support/process.h"

#define DRIVE_HEADER                                                                               \
    "[backup]\nformat = 1\ntype = devicenet\nvendor = 178\ndevice_type = 2\nproduct_code = 1\n"
#define DRIVE_FILE(lines) DRIVE_HEADER "[parameters]\n" lines "[end]\n"
#define CHANGED DRIVE_FILE("0x28/1/3:u8 = 7\n0x28/1/6:u16 = 125 ; Rated Current = 99 A\n")
#define STATION_FILE(code, lines)                                                                  \
    "[backup]\nformat = 1\ntype = mechatrolink\nvendor = 7\ndevice_code = " #code                  \
    "\n[parameters]\n" lines "[end]\n"

static const char PLANT[] =
    "[network line]\ntype = devicenet\ninterface = sim\nexplicit_timeout = 200ms\n"
    "[device drive]\nnetwork = line\naddress = 5\nsim_model = dnet64\n"
    "eds = " FM_SOURCE_DIR "/examples/drive/dnet64.eds\n"
    "[device quiet]\nnetwork = line\naddress = 6\nsim_model = dnet64\n"
    "sim_habits = silent-refusals\n"
    "[device box]\nnetwork = line\naddress = 9\neds = box.eds\nattribute = 0x65/1/1 real 0\n"
    "[device gone]\nnetwork = line\naddress = 11\nsimulate = no\n"
    "[network motion]\ntype = mechatrolink\ninterface = sim\ncycle = 8ms\n"
    "[device unit]\nnetwork = motion\naddress = 0x21\ninputs = 4\noutputs = 4\n"
    "vendor = 7\ndevice_code = 8\n";

static const char BOX[] = "[Device]\nVendCode = 7; ProdType = 12; ProdCode = 34;\n"
                          "[IO_Info]\nPollInfo = 1,1,0; Input1 = 1;\n[Params]\n"
                          "Param1 = 0,6,\"20 03 24 01 30 01\",0,0xC6,1,\"Where\";\n"
                          "Param2 = 0,6,\"20 66 24 01 30 01\",0,0xC6,1,\"DNet Baud Rate\";\n"
                          "Param3 = 0,6,\"20 65 24 01 30 01\",0,0xC3,2,\"Gain\";\n"
                          "Param4 = 0,6,\"20 65 24 01 30 01\",0,0xC3,2,\"Gain again\";\n"
                          "Param5 = 0,6,\"20 67 24 01 30 01\",0,0xC6,1,\"Option\";\n";

/* In the arguments, $P is the plant, and $F a file that holds `file` unless that is NULL. */
struct run {
    const char *arguments;
    const char *file;
    int status;
    const char *words; /* in the output, which is followed by the file */
};

enum {
    RUNS_MAX = 24
};

static int write_files(void **state)
{
    (void)state;
    scratch_file("box.eds", BOX);
    return setenv("P", scratch_file("plant.ini", PLANT), 1);
}

static const char *path_of(const char *kind, size_t index)
{
    char name[32];
    (void)snprintf(name, sizeof name, "%s-%zu", kind, index);
    return scratch_path(name);
}

static void check_runs(const struct run *runs, size_t count)
{
    pid_t commands[RUNS_MAX] = {0};
    assert_true(count <= RUNS_MAX);
    for (size_t i = 0; i < count; i++) {
        (void)remove(path_of("file", i));
        if (runs[i].file != NULL) {
            scratch_file(strrchr(path_of("file", i), '/') + 1, runs[i].file);
        }
        assert_int_equal(setenv("F", path_of("file", i), 1), 0);
        commands[i] =
            process_start(FIELDMASTER " %s >%s 2>&1", runs[i].arguments, path_of("output", i));
    }
    for (size_t i = 0; i < count; i++) {
        char *output = NULL;
        int status = process_end(commands[i], 0);
        (void)shell_output(&output, "cat %s %s 2>/dev/null", path_of("output", i),
                           path_of("file", i));
        assert_contains(output, runs[i].words);
        if (status != runs[i].status) {
            fail_msg("%s: status %d: %s", runs[i].arguments, status, output);
        }
        free(output);
    }
}

static void a_backup_holds_the_settable_parameters_and_matches_its_device(void **state)
{
    (void)state;
    static const struct run runs[] = {
        {"backup $P drive $F", NULL, 0,
         DRIVE_HEADER "major_revision = 1\nminor_revision = 1\n\n[parameters]\n"
                      "0x28/1/3:u8 = 7 "},
        {"backup $P unit $F --parameters 0x100-0x101,parameter:5:u32", NULL, 0,
         "stored:0x0100:u16 = 0\nstored:0x0101:u16 = 0\nparameter:0x0005:u32 = 0\n\n[end]\n"},
        /* Gain is longer than its EDS says, and the node lacks Option. */
        {"backup $P box $F --force", "old", 0,
         "[parameters]\n0x65/1/1:hex = 00 00 00 00       ; Gain\n; Option is not saved: "},
        {"backup $P quiet $F --duration 2 --parameters 0x28/1/9,0x28/1/6:u16", NULL, 1,
         "0x28/1/6:u16 = 80\n"},
        {"backup $P gone $F --parameters 1/1/1 --force", "old", 1, "\nold"},
        {"backup $P drive $F --eds $(dirname $P)/box.eds", NULL, 1, "the EDS is for vendor 7"},
    };
    check_runs(runs, COUNT_OF(runs));
    shell("grep -q '^0x28/1/6:u16 = 80  *; Rated Current = 8.0 A$' %s", path_of("file", 0));
    shell("! grep -q 0x2A/1/7: %s && ! ls %s*.new 2>/dev/null", path_of("file", 0),
          scratch_path("file"));
    shell(FIELDMASTER " compare $P drive %s >/dev/null && " FIELDMASTER
                      " compare $P unit %s | grep -qx '3 parameters: 3 the same'",
          path_of("file", 0), path_of("file", 1));
}

static void differences_are_shown_and_only_they_are_written(void **state)
{
    (void)state;
    static const struct run runs[] = {
        {"compare $P drive $F", CHANGED, 1,
         "different: Rated Current (0x28/1/6:u16): 12.5 A in the file, 8.0 A in the device\n"
         "2 parameters: 1 the same, 1 different\n"},
        {"restore $P drive $F", CHANGED, 0,
         "written: Rated Current (0x28/1/6:u16): 12.5 A, was 8.0 A\n"
         "2 parameters: 1 unchanged, 1 written\n"},
        /* A write of the state, which is read-only, would be refused. */
        {"restore $P drive $F", DRIVE_FILE("0x29/1/6:u8 = 3\n"), 0, "1 parameter: 1 unchanged\n"},
        {"restore $P drive $F --json", DRIVE_FILE("0x28/1/3:u8 = 11\n0x28/1/7:u16 = 400\n"), 1,
         "\"result\":\"not_written\",\"file\":\"11\",\"before\":\"7\",\"device\":\"7\",\"error\":"
         "\"line: MAC 5: write 0x28/1/3: invalid attribute value (94 09 FF)\"}\n"
         "{\"item\":\"0x28/1/7:u16\",\"name\":\"\",\"result\":\"written\",\"file\":\"400\","
         "\"before\":\"200\",\"device\":\"400\",\"error\":null}\n"},
        /* These are two ways to one value. */
        {"restore $P drive $F", DRIVE_FILE("0x28/1/6:u16 = 1\n0x0F/2/1:u16 = 2\n"), 1,
         "written but NOT kept: 0x28/1/6:u16: 0.1 A in the file, 0.2 A in the device\n"},
        {"restore $P quiet $F --duration 2", DRIVE_FILE("0x28/1/3:u8 = 11\n0x28/1/7:u16 = 400\n"),
         1, "0 unchanged, 1 written, 1 NOT written\n"},
        {"restore $P box $F", CHANGED, 1, "is for vendor 178, but the device has 7; nothing was"},
        {"restore $P unit $F", STATION_FILE(8, "stored:0x100:i16 = -5 ; \x95\x5C\x8E\xA6\r\n"), 0,
         "written: 表示 (stored:0x100:i16): -5, was 0\n"},
        {"restore $P unit $F", STATION_FILE(9, "stored:0x100:i16 = -5\n"), 1, "device_code 9"},
    };
    check_runs(runs, COUNT_OF(runs));
}

/* Passes frames both ways, up to the first explicit message whose body begins with `last`. */
static void relay_until_cut(int master, int drive, const char *last)
{
    struct pollfd ends[] = {{.fd = master, .events = POLLIN}, {.fd = drive, .events = POLLIN}};
    struct can_frame frame = {0};
    while ((frame.can_id != 0x42B && frame.can_id != 0x42C) ||
           memcmp(frame.data + 1, last, strlen(last)) != 0) {
        assert_true(poll(ends, COUNT_OF(ends), 60000) > 0);
        size_t from = ends[0].revents != 0 ? 0 : 1;
        assert_int_equal(read(ends[from].fd, &frame, sizeof frame), sizeof frame);
        assert_int_equal(send(ends[1 - from].fd, &frame, sizeof frame, MSG_NOSIGNAL), sizeof frame);
    }
}

/* After that message the cable is pulled, and any signal is sent. */
static const char *restore_with_cut(const char *last, int signal, const char *options,
                                    const char *file)
{
    char plant[128];
    int master[2];
    int drive[2];
    assert_int_equal(socketpair(AF_UNIX, SOCK_SEQPACKET, 0, master), 0);
    assert_int_equal(socketpair(AF_UNIX, SOCK_SEQPACKET, 0, drive), 0);
    (void)snprintf(plant, sizeof plant,
                   "[network line]\ntype = devicenet\ninterface = fd:%d\n"
                   "[device drive]\nnetwork = line\naddress = 5\nsim_model = dnet64\n",
                   drive[1]);
    pid_t sim = process_start(FIELDMASTER " sim %s >/dev/null", scratch_file("cut.ini", plant));
    pid_t restore =
        process_start(FIELDMASTER " restore devicenet fd:%d 5 %s %s >%s 2>&1", master[1],
                      scratch_file("cut", file), options, scratch_path("cut-output"));
    relay_until_cut(master[0], drive[0], last);
    int status = process_end(restore, signal);
    assert_int_equal(process_end(sim, SIGTERM), 0);
    for (size_t i = 0; i < 2; i++) {
        close(master[i]);
        close(drive[i]);
    }
    const char *output = file_text(scratch_path("cut-output"));
    if (status != 1) {
        fail_msg("status %d: %s", status, output);
    }
    return output;
}

static const char *restore_with_cut_midway(int signal)
{
    static const char write_of_rated_voltage[] = "\x10\x28\x01\x07";
    const char *output = restore_with_cut(
        write_of_rated_voltage, signal, "",
        DRIVE_FILE(
            "0x28/1/3:u8 = 7\n0x28/1/6:u16 = 125\n0x28/1/7:u16 = 400\n0x2A/1/8:i16 = 100\n"));
    assert_contains(output, "written: 0x28/1/6:u16: 125, was 80\n"
                            "perhaps written: 0x28/1/7:u16: 400 in the file; ");
    assert_contains(output, "\nNOT written: 0x2A/1/8:i16: 100 in the file; ");
    assert_contains(output,
                    "\n4 parameters: 1 unchanged, 1 written, 1 NOT written, 1 perhaps written\n");
    assert_contains(output, "it ended early, before all was read back: ");
    return output;
}

/* The last parameter's read may time out before the node is given up, so its cause varies. */
static void a_restore_that_loses_its_device_says_what_was_and_was_not_written(void **state)
{
    (void)state;
    const char *output = restore_with_cut_midway(0);
    assert_contains(output, "no node answers at this address");
}

static void an_interrupted_restore_says_what_it_did_not_reach(void **state)
{
    (void)state;
    const char *output = restore_with_cut_midway(SIGINT);
    assert_contains(output, "0x2A/1/8:i16: 100 in the file; it was not reached\n");
}

/* The last read must time out before the node is given up, which takes two seconds or more. */
static void a_restore_fails_if_a_write_cannot_be_read_back(void **state)
{
    (void)state;
    static const char answer_to_a_write[] = "\x90";
    const char *output = restore_with_cut(answer_to_a_write, 0, "--duration 1.5",
                                          DRIVE_FILE("0x28/1/6:u16 = 125\n"));
    assert_contains(output, "written: 0x28/1/6:u16: 125, was 80\n");
    assert_contains(output, "0x28/1/6:u16 was written but not read back: ");
}

static void mistakes_are_refused_before_the_bus_is_opened(void **state)
{
    (void)state;
#define RESTORE "restore devicenet nosuch0 5 $F"
    static const struct run runs[] = {
        {RESTORE, DRIVE_FILE("3/1/1:u8 = 9\n"), 2, ":8: 3/1/1:u8 is a MAC ID or a bit rate"},
        {RESTORE, DRIVE_FILE("0x03/1/0x02:hex = 00\n"), 2, "is a MAC ID or a bit rate"},
        {RESTORE, DRIVE_FILE("address = 9\n"), 2, "is not an item with a type"},
        {RESTORE, DRIVE_FILE("0x28/1/3:u8 = 256\n"), 2, ":8: u8 takes a number from 0 to 255"},
        {RESTORE, DRIVE_FILE("0x28/1/3:u8 = 1\n0x28/1/3:i8 = 2\n"), 2, "is given twice"},
        {RESTORE, DRIVE_HEADER "[parameters]\n0x28/1/6:u16 = 12", 2, "cut short: [end] is missing"},
        {RESTORE, "[backup]\nformat = 2\n", 2, "this release reads format 1"},
        {RESTORE, PLANT, 2, "not a backup file"},
        {RESTORE, STATION_FILE(8, ""), 2, "a backup of a mechatrolink device"},
        {"restore $P unit $F", STATION_FILE(8, "memory:0:u16 = 1\n"), 2, "is not a parameter"},
        {"backup $P drive $F", "precious", 2, "--force replaces it\nprecious"},
        {"backup $P unit $F", NULL, 2, "give --parameters LIST"},
        {"backup $P unit $F --parameters 9-3", NULL, 2, "is not [STORE:]NUMBER[-LAST][:TYPE]"},
        {"backup $P drive $F --parameters 3/1/2", NULL, 2, "is a MAC ID or a bit rate"},
    };
    check_runs(runs, COUNT_OF(runs));
}

static void a_scan_says_how_the_bus_differs_from_the_plant(void **state)
{
    (void)state;
#define LINE "[network line]\ntype = devicenet\ninterface = sim\n"
#define DRIVE LINE "[device drive]\nnetwork = line\naddress = 5\nsim_model = dnet64\n"
    static const struct run runs[] = {
        {"scan $F", DRIVE "inputs = 4\noutputs = 4\nvendor = 178\nrevision = 1.1\n", 0,
         "\nNo differences from the plant.\n"},
        {"scan $F",
         DRIVE "inputs = 2\noutputs = 4\nvendor = 9\nrevision = 1.2\n"
               "[device gone]\nnetwork = line\naddress = 11\nsimulate = no\n",
         0,
         "Differences from the plant:\n  drive: vendor is 178, but the plant has 9\n"
         "  drive: revision is 1.1, but the plant has 1.2\n"
         "  drive: inputs is 4, but the plant has 2\n  gone: nothing answers at address 11\n"},
        {"scan $F --json", DRIVE "connection = cos\ninputs = 4\n", 0,
         "warning: drive: no cos connection was found"},
        {"scan $F --json", DRIVE "inputs = 4\noutputs = 6\nrevision = 1\n", 0,
         "\"differences\":[\"outputs is 4, but the plant has 6\"]"},
        {"scan $P motion", NULL, 0, "\nNo differences from the plant.\n"},
    };
    check_runs(runs, COUNT_OF(runs));
}

static void a_scan_names_a_device_that_the_plant_lacks(void **state)
{
    (void)state;
#define ON_SOCKET "[network line]\ntype = devicenet\ninterface = fd:%d\n"
    char plant[128];
    int ends[2];
    assert_int_equal(socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends), 0);
    (void)snprintf(plant, sizeof plant,
                   ON_SOCKET "[device new]\nnetwork = line\naddress = 63\ninputs = 1\n", ends[0]);
    pid_t sim = process_start(FIELDMASTER " sim %s >/dev/null", scratch_file("new.ini", plant));
    (void)snprintf(plant, sizeof plant, ON_SOCKET, ends[1]);
    const char *output = expect_output(0, FIELDMASTER " scan %s", scratch_file("bare.ini", plant));
    assert_contains(output, "\n  address 63: a device answers, and the plant has none there\n");
    assert_int_equal(process_end(sim, SIGTERM), 0);
    close(ends[0]);
    close(ends[1]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(mistakes_are_refused_before_the_bus_is_opened),
        cmocka_unit_test(a_backup_holds_the_settable_parameters_and_matches_its_device),
        cmocka_unit_test(differences_are_shown_and_only_they_are_written),
        cmocka_unit_test(a_restore_that_loses_its_device_says_what_was_and_was_not_written),
        cmocka_unit_test(an_interrupted_restore_says_what_it_did_not_reach),
        cmocka_unit_test(a_restore_fails_if_a_write_cannot_be_read_back),
        cmocka_unit_test(a_scan_says_how_the_bus_differs_from_the_plant),
        cmocka_unit_test(a_scan_names_a_device_that_the_plant_lacks),
    };
    return cmocka_run_group_tests(tests, write_files, NULL);
}
