/* The verbs that work through a master in another process, and record. */
#include <signal.h>
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

#include "attach/address.h"
#include "attach/plant.h"
#include "support.h"

#define LAMP "[signal lamp]\ndevice = io\ndirection = output\nbyte = 1\nbit = 7\ntype = bit\n"
#define LIST_KEYS "tail -n 1 %s | sed 's/\"drops\":{[^}]*}//' | grep -o '\"[a-z_]*\":'"
#define SAYS_SO "is running; attached to its master, process "

struct master {
    const char *plant;
    const char *log;
    pid_t process;
};

static void await_status(const struct master *master, const char *words)
{
    eventually(FIELDMASTER " status %s | tee /dev/stderr | grep -q '%s'", master->plant, words);
}

static struct master start_master(const char *plant)
{
    struct master master = {scratch_file("plant.ini", plant), scratch_path("run.json"), 0};
    master.process = process_start(FIELDMASTER " run %s --json --set io=0a00 --set timed=0102 >%s",
                                   master.plant, master.log);
    await_status(&master, "io: online, inputs 0a00, outputs 0a00");
    await_status(&master, "timed: online, inputs 0102");
    return master;
}

static void end_master(const struct master *master)
{
    assert_int_equal(process_end(master->process, SIGTERM), 0);
}

static void status_gives_the_summary_of_run(void **state)
{
    (void)state;
    /* Without its first section, the plant is served as run's default has it. */
    struct master master = start_master(strstr(ATTACH_PLANT("off", "4ms"), "[network"));
    const char *text = expect(0, "status %s", master.plant);
    assert_contains(text, "plant.ini: run mode; master in process ");
    assert_contains(text, "attach = read\nmotion (mechatrolink): online, updates every ");

    const char *log = scratch_path("status.json");
    expect_shell(0, "cd %s && " FIELDMASTER " status plant.ini --json >%s", scratch_path(""), log);
    assert_json(last_line_of(log),
                "{'event':'summary','mode':'run','networks':[{'name':'motion','state':'online',"
                "'devices':[{'name':'io','address':3,'inputs':'0a00','valid':true,'outputs':'0a00',"
                "'forced':false,'signals':{'level':5}}]}]}");
    end_master(&master);
    char *of_status = strdup(expect_shell(0, LIST_KEYS, log));
    assert_string_equal(of_status, expect_shell(0, LIST_KEYS, master.log));
    free(of_status);

    assert_contains(expect(1, "status %s", master.plant), "no master of");
    assert_contains(expect(2, "status %s", scratch_path("none.ini")), "No such file");
}

static void attach_off_and_simulators_serve_nothing(void **state)
{
    (void)state;
    const char *log = scratch_path("quiet.json");
    const char *plant = scratch_file("off.ini", ATTACH_PLANT("off", "4ms"));
    pid_t process = process_start(FIELDMASTER " run %s --json >%s", plant, log);
    await_line(log, 0, "{'device':'timed','state':'online'}");
    expect(1, "status %s", plant);
    process_end(process, SIGTERM);

    plant = scratch_file("played.ini", ATTACH_PLANT("write", "4ms"));
    process = start_sim(plant, log, "2>/dev/null");
    expect(1, "status %s", plant);
    process_end(process, SIGTERM);
}

static void get_scan_and_capture_go_through_the_master(void **state)
{
    (void)state;
    struct master master = start_master(PLANT_TO_SCAN("read"));
    const char *text = expect(0, "get %s io id:1 --json --duration 30", master.plant);
    assert_contains(text, SAYS_SO);
    assert_contains(text, "{\"");
    assert_contains(expect(2, "get %s io nonsense", master.plant), "nonsense");
    assert_contains(expect(2, "get %s oi id:1", master.plant), "did you mean io?");
    assert_contains(expect(1, "set %s io alarms clear", master.plant), "attach = write");
    assert_contains(expect(1, "force %s io=ffff", master.plant), "attach = write");
    text = expect(0, "scan %s", master.plant);
    assert_contains(text, SAYS_SO);
    assert_contains(text, "\n0x04 ");

    const char *folder = scratch_path("captures");
    pid_t capture = process_start(FIELDMASTER " capture %s %s 2>/dev/null", master.plant, folder);
    eventually(FIELDMASTER " decode %s/motion.pcap | grep -q '3 > 1 *response'", folder);
    assert_int_equal(process_end(capture, SIGINT), 0);
    expect(0, "decode %s/motion.pcap", folder);
    end_master(&master);
    assert_false(json_has(lines_of(master.log), "[{'device':'io','state':'offline'}]"));
}

static void a_force_is_shown_and_ends_with_its_client(void **state)
{
    (void)state;
    struct master master = start_master(ATTACH_PLANT("write", "4ms") LAMP);
    assert_contains(expect(0, "set %s io alarms clear --duration 30", master.plant), SAYS_SO);
    eventually("grep -q 'writes alarms = clear at address 3' %s", master.log);
    assert_contains(expect(2, "force %s level=1", master.plant), "is an input");
    pid_t force = process_start(FIELDMASTER " force %s lamp=on >/dev/null", master.plant);
    await_status(&master, "io: online, inputs 0a80, outputs 0a80, forced bits 0080");
    eventually("grep -q 'forced by process %d' %s", force, master.log);
    assert_contains(expect(1, "force %s io=0000", master.plant), "is already forcing io");
    process_end(force, SIGKILL);
    await_status(&master, "io: online, inputs 0a00, outputs 0a00$");

    force = process_start(FIELDMASTER " force %s io=0b00 >/dev/null 2>&1", master.plant);
    await_status(&master, "inputs 0b00");
    kill(force, SIGSTOP);
    await_status(&master, "io: online, inputs 0a00, outputs 0a00$");
    assert_int_equal(process_end(force, SIGCONT), 1);
    end_master(&master);
}

static void signals_take_units_and_a_force_follows_their_byte_order(void **state)
{
    (void)state;
    struct master master = start_master(
        ATTACH_PLANT("write", "4ms") LAMP
        "[signal field]\ndevice = io\ndirection = output\nbyte = 0\ntype = u16\nbyte_order = big\n"
        "bit = 0\nbits = 10\nunit = kPa\ndescription = the low ten bits\n");
    const char *text = expect(0, "check %s --signals %s", master.plant, scratch_path("list.csv"));
    assert_contains(text, "output signals lamp and field share a bit");
    assert_contains(text, "0 to 1023 kPa (u16); the low ten bits\n");
    expect_shell(0, "grep -q 'the low ten bits' %s", scratch_path("list.csv"));
    assert_contains(expect(2, "check %s --signals %s 2>&1", master.plant, scratch_path("list.csv")),
                    "list.csv exists");
    pid_t force = process_start(FIELDMASTER " force %s field=257kPa >/dev/null", master.plant);
    await_status(&master, "outputs 0901, forced bits 03ff");
    assert_int_equal(process_end(force, SIGTERM), 0);
    end_master(&master);
}

static void a_taken_name_stops_no_master(void **state)
{
    (void)state;
    const char *plant = scratch_file("taken.ini", ATTACH_PLANT("read", "4ms"));
    struct sockaddr_un address;
    socklen_t length = attach_address(attach_plant_id(plant), &address);
    int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
    assert_true(fd >= 0 && bind(fd, (struct sockaddr *)&address, length) == 0);
    const char *log = scratch_path("taken.json");
    pid_t run = process_start(FIELDMASTER " run %s --json >%s", plant, log);
    await_line(log, 0, "{'event':'warning','error':{'code':'busy'}}");
    await_line(log, 0, "{'device':'io','state':'online'}");
    assert_null(strstr(expect(0, "get %s io id:1 --duration 30", plant), SAYS_SO));
    close(fd);
    eventually(FIELDMASTER " status %s", plant);
    assert_int_equal(process_end(run, SIGTERM), 0);
}

static void record_writes_each_cycle_and_counts_what_it_skips(void **state)
{
    (void)state;
    struct master master = start_master(ATTACH_PLANT("read", "1ms") LAMP);
    const char *csv = scratch_path("every.csv");
    const char *errors = scratch_path("errors");
    pid_t record =
        process_start(FIELDMASTER " record %s lamp level >%s 2>%s", master.plant, csv, errors);
    eventually("[ $(grep -c '^[0-9]*\\.[0-9]\\{6\\},0,1,5,1$' %s) -gt 200 ]", csv);
    assert_int_equal(process_end(record, SIGINT), 0);
    assert_string_equal(expect_shell(0, "head -n 1 %s", csv),
                        "time,lamp,lamp.valid,level,level.valid\n");
    expect_shell(0, "tail -n +2 %s | cut -d, -f1 | sort -nc", csv);
    expect_shell(0, "grep -q \": $(tail -n +2 %s | wc -l) rows written, [0-9]* skipped\" %s", csv,
                 errors);

    record = process_start(FIELDMASTER " record %s --interval 10ms >%s.2 2>%s", master.plant, csv,
                           errors);
    eventually("[ $(wc -l <%s.2) -gt 3 ]", csv);
    kill(record, SIGSTOP);
    usleep(300000);
    long rows = strtol(expect_shell(0, "wc -l <%s.2", csv), NULL, 10);
    kill(record, SIGCONT);
    eventually("[ $(wc -l <%s.2) -gt %ld ]", csv, rows + 3);
    end_master(&master);
    assert_int_equal(process_end(record, 0), 1);
    const char *text = expect_shell(0, "cat %s", errors);
    assert_contains(text, "it has stopped");
    assert_true(strtol(strstr(text, "written, ") + strlen("written, "), NULL, 10) >= 20);
}

static void record_leaves_invalid_cells_empty_and_names_as_text(void **state)
{
    (void)state;
    const char *plant =
        scratch_file("names.ini", ATTACH_PLANT("read", "4ms") LAMP
                     "[signal +1+1]\ndevice = io\ndirection = input\nbyte = 0\ntype = u8\n"
                     "[signal a,b]\ndevice = io\ndirection = input\nbyte = 0\ntype = u8\n");
    const char *csv = scratch_path("own.csv");
    pid_t record = process_start(FIELDMASTER " record %s >%s 2>/dev/null", plant, csv);
    eventually("grep -q ',0,1,,0,0,1,0,1$' %s", csv); /* as the master it is idle */
    assert_int_equal(process_end(record, SIGTERM), 0);
    assert_string_equal(
        expect_shell(0, "head -n 1 %s", csv),
        "time,level,level.valid,lamp,lamp.valid,'+1+1,'+1+1.valid,\"a,b\",\"a,b.valid\"\n");
    expect_shell(0, "sed -n 2p %s | grep -q ',,0,,0,,0,,0$'", csv);
    assert_contains(expect(0, "record %s --duration 0.1 >/dev/null", plant), " written, 0 skipped");
    assert_contains(expect(2, "record %s levle", plant), "did you mean level?");
}

static void run_keeps_outputs_fresh_on_its_own_clock_and_starts_from_idle_outputs(void **state)
{
    (void)state;
    struct master master = {
        .plant = scratch_file(
            "hosted.ini", "[network motion]\ntype = mechatrolink\ninterface = sim\ncycle = 4ms\n"
                          "timeout = 5s\nclock = host\noutput_timeout = 100ms\n"
                          "[device io]\naddress = 3\nidle_outputs = 6001\n" STATION LAMP
                          "[device plain]\naddress = 4\nidle_outputs = 7002\n" STATION)};
    master.process = process_start(FIELDMASTER " run %s --set lamp=on >/dev/null", master.plant);
    await_status(&master, "plain: online, inputs 7002, outputs 7002");
    usleep(300000);
    await_status(&master, "io: online, inputs 6081, outputs 6081");
    end_master(&master);
}

static void status_shows_what_is_set_idle_or_expired(void **state)
{
    (void)state;
    const char *plant = scratch_file("application.ini", ATTACH_PLANT("read", "4ms"));
    pid_t application = fork();
    if (application == 0) {
        fm_master *master = NULL;
        if (fm_master_create(NULL, &master) == FM_OK && fm_master_load(master, plant) == FM_OK &&
            fm_master_start(master) == FM_OK) {
            fm_master_set_mode(master, FM_MODE_RUN);
            fm_device_set_mode(fm_master_find_device(master, "io"), FM_MODE_IDLE);
            fm_master_run_for(master, FM_SECONDS(120));
        }
        _exit(1);
    }
    struct master master = {.plant = plant};
    await_status(&master, "io: online, set idle, ");
    await_status(&master, "timed: online.*, outputs expired, ");
    assert_int_equal(process_end(application, SIGKILL), 128 + SIGKILL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(status_gives_the_summary_of_run),
        cmocka_unit_test(attach_off_and_simulators_serve_nothing),
        cmocka_unit_test(get_scan_and_capture_go_through_the_master),
        cmocka_unit_test(a_force_is_shown_and_ends_with_its_client),
        cmocka_unit_test(signals_take_units_and_a_force_follows_their_byte_order),
        cmocka_unit_test(a_taken_name_stops_no_master),
        cmocka_unit_test(record_writes_each_cycle_and_counts_what_it_skips),
        cmocka_unit_test(record_leaves_invalid_cells_empty_and_names_as_text),
        cmocka_unit_test(run_keeps_outputs_fresh_on_its_own_clock_and_starts_from_idle_outputs),
        cmocka_unit_test(status_shows_what_is_set_idle_or_expired),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
