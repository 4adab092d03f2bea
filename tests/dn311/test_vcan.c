/* Chapter 5 with host, module and slaves in three processes, over the kernel's SocketCAN. */
#include <signal.h>

#include "chapter5.h"
#include "file_host.h"
#include "support/process.h"

static void chapter_5_runs_over_vcan(void **state)
{
    (void)state;
    const char *plant = scratch_path("plant.ini");
    const char *memory = scratch_path("memory");
    const char *log = scratch_path("slaves.log");
    shell("sed -e 's/= sim$/= vcan0/' -e 's/^bitrate.*/response_timeout = 2s/' " SAMPLE_PLANT
          " >%s",
          plant);
    pid_t slaves = process_start(FIELDMASTER " sim %s >%s", plant, log);
    shell("for i in $(seq 600); do grep -qs playing %s && exit; sleep 0.1; done; exit 1", log);
    pid_t server =
        process_start(FIELDMASTER " dn311 %s --memory %s --host-timeout off", plant, memory);
    file_host_open(memory);

    run_chapter5(&(struct sample_run){.synchronous = false, .rounds = 5});
    run_chapter5(&(struct sample_run){.synchronous = true, .rounds = 5});
    assert_word(STATUS, 0x1618);
    assert_int_equal(process_end(slaves, SIGTERM), 0);
    for (int i = 0; i < 3; i++) {
        scan(0x02F9);
    }
    await_word(STATUS, 0x1638);
    assert_words(0x0594, 0x0042, 0x0010, 0, 0);
    assert_int_equal(process_end(server, SIGTERM), 0);
    file_host_close();
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(chapter_5_runs_over_vcan)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
