/* The live view and the progress line, on a real terminal: tmux, on a socket of its own. */
#include <signal.h>
#include <stdio.h>

#include "attach/plant.h"
#include "support.h"

#define DRIVEN "{'outputs':'00001400000000000000000000000000','live':true}"

static char tmux[256];

/* The shell stays, to show the exit status and the terminal's modes afterwards. */
static void open_terminal_as(const char *type, const char *verb, const char *arguments)
{
    static unsigned terminals;
    char name[32];
    snprintf(name, sizeof name, "tmux-%u", terminals++);
    snprintf(tmux, sizeof tmux, "tmux -u -f /dev/null -S %s", scratch_path(name));
    char script[1024];
    snprintf(script, sizeof script,
             "trap : INT\nmodes=$(stty -g)\n"
             "TERM=%s sh -c 'echo $$ >%s; exec " FIELDMASTER " %s %s'\n"
             "status=$?\n[ $(stty -g) = $modes ] && echo $status >%s\nexec cat\n",
             type, scratch_path("pid"), verb, arguments, scratch_path("status"));
    shell("rm -f %s; %s new-session -d -x 80 -y 24 sh %s", scratch_path("status"), tmux,
          scratch_file("session.sh", script));
}

static void open_terminal(const char *verb, const char *arguments)
{
    open_terminal_as("screen", verb, arguments);
}

static int close_terminal(void **state)
{
    (void)state;
    shell("%s kill-server", tmux);
    return 0;
}

static void await_screen(const char *pattern)
{
    eventually("%s capture-pane -p | tee /dev/stderr | grep -qE -- '%s'", tmux, pattern);
}

static void await_screen_line(int line, const char *pattern)
{
    eventually("%s capture-pane -p | tee /dev/stderr | sed -n %dp | grep -qE -- '%s'", tmux, line,
               pattern);
}

static void press(const char *keys)
{
    shell("%s send-keys %s", tmux, keys);
}

static void resize(int columns, int lines)
{
    shell("%s resize-window -x %d -y %d", tmux, columns, lines);
}

static void await_end(int status)
{
    eventually("grep -x %d %s", status, scratch_path("status"));
}

static void outputs_take_an_explicit_step(void **state)
{
    (void)state;
    const char *plant = loopback_plant("");
    const char *log = scratch_path("sim.json");
    pid_t sim = start_sim(plant, log, "--set seen=7.5");
    open_terminal("watch", plant);
    await_screen("guard +- +online +00 00 0f 00 ");
    await_screen_line(1, "IDLE: outputs are not sent");
    await_screen("in +seen +7.5 mm");

    press("o C-u level=99999 Enter");
    await_screen_line(24, "level takes a number from -16384 to 16383.5 mm");
    press("o C-u level=100 BSpace Enter");
    await_screen("out +level +10 mm");
    press("r");
    await_screen_line(24, "Y confirms");
    press("y");
    await_screen_line(24, "r run");
    await_screen_line(1, "IDLE");
    assert_false(json_has(lines_of(log), "[" DRIVEN "]"));

    press("r Y");
    size_t line = await_line(log, 0, DRIVEN);
    await_screen_line(1, "RUN: outputs are live");
    press("o Space");
    await_line(log, line, "{'outputs':'00000000000000000000000000000000'}");
    await_screen_line(1, "IDLE");

    press("Enter q");
    await_end(0);
    await_screen("guard: online");
    assert_int_equal(process_end(sim, SIGTERM), 0);
}

static void a_returned_device_is_held_until_the_user_continues(void **state)
{
    (void)state;
    const char *plant = loopback_plant("");
    const char *log = scratch_path("sim.json");
    pid_t sim = start_sim(plant, log, "");
    open_terminal("watch", plant);
    await_screen("guard +- +online");
    press("u");
    await_screen("Choose a simulated device");
    press("o C-u level=10 Enter r Y");
    await_line(log, 0, DRIVEN);

    process_end(sim, SIGKILL);
    sim = start_sim(plant, log, "");
    await_screen("guard +- +held");
    assert_false(json_has(lines_of(log), "[" DRIVEN "]"));
    press("c");
    await_line(log, 0, DRIVEN);
    press("C-c");
    await_end(0);
    process_end(sim, SIGTERM);
}

static void a_stopped_terminal_stalls_neither_the_cycle_nor_the_stop(void **state)
{
    (void)state;
    const char *plant = loopback_plant("on_return = resume");
    const char *log = scratch_path("sim.json");
    pid_t sim = start_sim(plant, log, "");
    open_terminal("watch", plant);
    await_screen("guard +- +online");
    press("o C-u level=10 Enter r Y");
    await_line(log, 0, DRIVEN);

    press("C-s");
    process_end(sim, SIGKILL);
    sim = start_sim(plant, log, "");
    size_t line = await_line(log, 0, DRIVEN);
    shell("kill -TERM $(cat %s)", scratch_path("pid"));
    await_line(log, line, "{'outputs':'00000000000000000000000000000000'}");
    await_end(1);
    process_end(sim, SIGTERM);
}

static void the_demo_fits_80_by_24_and_shows_recovery(void **state)
{
    (void)state;
    open_terminal("demo", "");
    await_screen_line(3, "^ line +online +devicenet on sim, updates every [0-9.]+ [um]s");
    await_screen_line(4, "^>  drive +5 +online ");
    await_screen("^   robot +2 +online ");
    await_screen("^   io +0x03 +online ");
    await_screen("^   guard +- +online .* \\.\\.");
    await_screen("in +speed +[1-9][0-9.]* r/min");
    await_screen("< [0-9.]+ [um]s +\\|+ +[0-9]+$");
    await_screen_line(24, "u unplug");

    press("u");
    await_screen_line(4, "^>  drive +5 +offline");
    await_screen("drive \\(unplugged\\)");
    await_screen("[0-9] line/drive \\(MAC 5\\): .");
    press("u");
    await_screen_line(4, "^>  drive +5 +online ");
    await_screen("in +running +1");

    press("h");
    await_screen("Lateness of line");
    press("Enter");
    await_screen("out +net_reference +1");
    press("e");
    await_screen_line(2, "^Events");
    press("?");
    await_screen("go idle at once");
    press("Escape");
    await_screen_line(2, "^ NAME");
    press("Up");
    await_screen("^cycles +[1-9]");
    press("q");
    await_end(0);
}

static void an_attached_view_forces_plots_and_leaves_the_mode_alone(void **state)
{
    (void)state;
    const char *plant = scratch_file("running.ini", ATTACH_PLANT("write", "4ms"));
    pid_t run = process_start(FIELDMASTER " run %s --set io=0a00 >/dev/null", plant);
    eventually(FIELDMASTER " status %s", plant);
    open_terminal("watch", plant);
    await_screen_line(1, "attached to [0-9]+ .* RUN");
    await_screen("io +0x03 +online +0a 00 ");
    press("r");
    await_screen_line(24, "Only the application");
    press("o 6400 Enter");
    await_screen("io +0x03 +forced +64 00 ");
    await_screen("are forced by process");

    press("p");
    await_screen_line(2, "^level: 50 mm");
    await_screen_line(3, "^ +50\\| +\\*+$");
    await_screen_line(21, "^ +[05]\\| +\\*+$");
    await_screen_line(23, "-60 s +-30 s +now");
    press("Escape");
    await_screen_line(2, "^ NAME");
    press("Space");
    await_screen("io +0x03 +online +0a 00 ");
    await_screen_line(1, "RUN");
    assert_int_equal(process_end(run, SIGTERM), 0);
    await_end(1);
    await_screen("it has stopped");
}

static void outputs_stay_fresh_while_the_view_is_the_master(void **state)
{
    (void)state;
    open_terminal("watch", scratch_file("fresh.ini", ATTACH_PLANT("read", "4ms")));
    await_screen("timed +0x04 +online");
    press("o C-u timed=0102 Enter");
    await_screen_line(24, "Kept for run mode");
    shell("sleep 0.2");
    press("r Y");
    await_screen("timed +0x04 +online +01 02 ");
    press("q");
    await_end(0);
}

static void the_view_follows_the_window(void **state)
{
    (void)state;
    open_terminal("watch", SAMPLE_PLANT);
    await_screen_line(24, "q quit");
    resize(132, 40);
    await_screen_line(40, "q quit");
    await_screen_line(1, "^.{120,}0:[0-9]{2}:[0-9]{2}$");
    await_screen("guard +- +online +(00 ){12}");

    resize(60, 12);
    await_screen_line(12, "q quit");
    await_screen("OUTPUTS +2/10");
    press("NPage");
    await_screen("^>  guard");
    press("? NPage NPage NPage");
    await_screen_line(11, "^q +go idle, release");
    press("Escape");
    resize(30, 5);
    await_screen("The view needs 60x12");
    resize(4, 2);
    await_screen("^IDLE$");
    resize(80, 24);
    await_screen_line(12, "^>  guard");
    press("q");
    await_end(0);
}

static void wide_names_keep_the_columns(void **state)
{
    (void)state;
    const char *plant = scratch_file("wide.ini", "[network 安全]\ntype = pnoz\ninterface = sim\n"
                                                 "[device 非常停止と安全扉]\nnetwork = 安全\n");
    open_terminal("watch", plant);
    await_screen_line(3, "^ 安全 {15}online");
    await_screen_line(4, "^>  非常停止と - {5}online");
    press("q");
    await_end(0);
}

static void the_demo_prints_lines_on_an_unknown_terminal(void **state)
{
    (void)state;
    open_terminal_as("no-such-terminal", "demo", "--duration 1h");
    await_screen("motion/io: inputs ");
    press("C-c");
    await_screen("^safety \\(pnoz\\): ");
}

static void a_closed_terminal_idles_the_devices(void **state)
{
    (void)state;
    const char *plant = loopback_plant("");
    const char *log = scratch_path("sim.json");
    pid_t sim = start_sim(plant, log, "");
    open_terminal("watch", plant);
    await_screen("guard +- +online");
    press("o C-u level=10 Enter r Y");
    size_t line = await_line(log, 0, DRIVEN);
    close_terminal(NULL);
    await_line(log, line, "{'outputs':'00000000000000000000000000000000'}");
    process_end(sim, SIGTERM);
}

static void slow_verbs_show_progress_only_on_a_terminal(void **state)
{
    (void)state;
    assert_null(strstr(expect(0, "doctor " SAMPLE_PLANT " --duration 0.2"), "Measuring"));
    open_terminal("doctor", SAMPLE_PLANT " --duration 10min");
    await_screen("^Measuring wake-ups: [0-9]+%$");
    press("C-c");
    await_end(128 + SIGINT);
}

#define TERMINAL_TEST(test) cmocka_unit_test_teardown(test, close_terminal)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TERMINAL_TEST(outputs_take_an_explicit_step),
        TERMINAL_TEST(a_returned_device_is_held_until_the_user_continues),
        TERMINAL_TEST(a_stopped_terminal_stalls_neither_the_cycle_nor_the_stop),
        TERMINAL_TEST(the_demo_fits_80_by_24_and_shows_recovery),
        TERMINAL_TEST(an_attached_view_forces_plots_and_leaves_the_mode_alone),
        TERMINAL_TEST(outputs_stay_fresh_while_the_view_is_the_master),
        TERMINAL_TEST(the_view_follows_the_window),
        TERMINAL_TEST(wide_names_keep_the_columns),
        TERMINAL_TEST(the_demo_prints_lines_on_an_unknown_terminal),
        cmocka_unit_test(a_closed_terminal_idles_the_devices),
        TERMINAL_TEST(slow_verbs_show_progress_only_on_a_terminal),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
