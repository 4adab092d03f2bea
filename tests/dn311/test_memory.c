/* Reaching the memory, by call and by file, and what a host may do to it. */
#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/stat.h>
#include <unistd.h>

#include "support/process.h"
#include "util/random.h"
#include "virtual_module.h"

static void reads_and_writes_are_bounded(void **state)
{
    (void)state;
    start_module(NETWORK, NULL);
    uint16_t words[2049] = {7, 7};
    static const size_t cases[][2] = {{2047, 2}, {2048, 1},     {0, 2049},
                                      {2049, 0}, {SIZE_MAX, 2}, {2, SIZE_MAX}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_status(fm_dn311_write(module, cases[i][0], words, cases[i][1]), FM_ERR_OUT_OF_RANGE);
        assert_status(fm_dn311_read(module, cases[i][0], words, cases[i][1]), FM_ERR_OUT_OF_RANGE);
    }
    assert_int_equal(words[0], 7);
    assert_word(2047, 0);
    assert_ok(fm_dn311_write(module, 2046, words, 2));
    assert_ok(fm_dn311_read(module, 0, words, 2048));
    assert_int_equal(words[0x05D5], 0x2040);
    assert_int_equal(words[2047], 7);
}

static void assert_not_created(const fm_dn311_options *options, fm_status status, const char *words)
{
    fm_dn311 *refused = module;
    assert_status(fm_dn311_create(network_named(plant, "line"), options, &refused), status);
    assert_null(refused);
    assert_contains(fm_master_error(plant->master), words);
}

static void mistakes_in_creating_are_named(void **state)
{
    (void)state;
    plant = load_plant(NETWORK "[network other]\ntype = pnoz\ninterface = sim\n[device guard]\n"
                               "network = other\n");
    assert_status(fm_dn311_create(network_named(plant, "other"), NULL, &module),
                  FM_ERR_INVALID_ARGUMENT);
    assert_not_created(&(fm_dn311_options){0}, FM_ERR_INVALID_ARGUMENT, "sizeof");
    assert_not_created(OPTIONS(.model = 2), FM_ERR_INVALID_ARGUMENT, "not a model");

    const char *precious = scratch_file("precious", "not a memory");
    const char *fifo = scratch_path("fifo");
    const char *both = scratch_path("both");
    assert_int_equal(mkfifo(fifo, 0600), 0);
    assert_not_created(OPTIONS(.memory_path = precious), FM_ERR_BAD_FILE, "12 bytes, not 4096");
    assert_not_created(OPTIONS(.memory_path = fifo), FM_ERR_BAD_FILE, "not a regular file");
    assert_not_created(OPTIONS(.store_path = fifo), FM_ERR_BAD_FILE, "not a regular file");
    assert_not_created(OPTIONS(.memory_path = scratch_path("no/m")), FM_ERR_BAD_FILE, "No such");
    assert_not_created(OPTIONS(.store_path = scratch_path("no/s")), FM_ERR_BAD_FILE, "No such");
    assert_not_created(OPTIONS(.store_path = ""), FM_ERR_BAD_FILE, "No such");
    assert_not_created(OPTIONS(.memory_path = both, .store_path = both), FM_ERR_BAD_FILE, "both");
    shell("test \"$(cat %s)\" = 'not a memory'", precious);

    assert_ok(fm_dn311_create(network_named(plant, "line"), NULL, &module));
    assert_not_created(NULL, FM_ERR_WRONG_STATE, "already");
    assert_status(fm_dn311_get_panel(module, &(fm_dn311_panel){0}), FM_ERR_INVALID_ARGUMENT);
    stop_module(NULL);
    plant = load_plant(NETWORK "role = slave\naddress = 1\n[device us]\nnetwork = line\naddress = "
                               "1\ninputs = 1\noutputs = 1\n");
    assert_not_created(NULL, FM_ERR_INVALID_ARGUMENT, "role = slave");
    stop_module(NULL);
    plant = start_plant(NETWORK);
    assert_not_created(NULL, FM_ERR_WRONG_STATE, "start");
}

static int start_on_file(const char *path)
{
    start_module(NETWORK SAMPLE_DEVICES, OPTIONS(.memory_path = path));
    int fd = open(path, O_RDWR | O_CLOEXEC);
    assert_true(fd >= 0);
    return fd;
}

static void assert_file_word(int fd, off_t address, const char *hex)
{
    uint8_t bytes[2];
    assert_int_equal(pread(fd, bytes, 2, 2 * address), 2);
    assert_hex(bytes, 2, hex);
}

static void the_file_is_2048_little_endian_words(void **state)
{
    (void)state;
    const char *path = scratch_path("plain");
    shell("head -c 4096 /dev/zero | tr '\\0' '\\1' > %s", path);
    int fd = start_on_file(path);
    assert_int_equal(lseek(fd, 0, SEEK_END), 4096);
    assert_file_word(fd, 0x05D5, "40 20");
    assert_file_word(fd, 0x017A, "00 00");
    assert_file_word(fd, 0x07FF, "00 00");
    run_sample(0x1610, 5);
    assert_int_equal(pwrite(fd, "\x12\x34", 2, 2 * 0x017A), 2);
    await_word(0x0000, 0x3412);
    assert_sim_outputs(device_named(plant, "io1"), "12 34 00 00");

    struct virtual_plant *second = load_plant(NETWORK);
    fm_dn311 *rival = NULL;
    assert_status(
        fm_dn311_create(network_named(second, "line"), OPTIONS(.memory_path = path), &rival),
        FM_ERR_BUSY);
    free_plant(second);
    assert_word(STATUS, 0x1610);

    stop_module(NULL);
    assert_file_word(fd, 0x05D5, "00 00");
    assert_file_word(fd, 0x05A4, "00 00");
    close(fd);
}

static void a_file_that_is_cut_short_is_restored(void **state)
{
    (void)state;
    int fd = start_on_file(scratch_path("cut"));
    static const off_t sizes[] = {0, 1000, 4095};
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        run_sample(0x1610, 5);
        assert_int_equal(ftruncate(fd, sizes[i]), 0);
        pass(FM_MS(15));
        assert_int_equal(lseek(fd, 0, SEEK_END), 4096);
        assert_file_word(fd, 0x05D5, "00 20");
        assert_false(outputs_are_live("io1"));
        assert_int_equal(count_events(plant, FM_ERR_BAD_FILE, "cut the memory file"), i + 1);
    }
    assert_int_equal(ftruncate(fd, 0), 0);
    stop_module(NULL);
    close(fd);
}

static volatile sig_atomic_t faults;

static void on_sigbus(int number, siginfo_t *info, void *context)
{
    (void)number;
    (void)context;
    faults++;
    if (!fm_dn311_handle_sigbus(module, info->si_addr)) {
        abort();
    }
}

static void an_access_to_an_emptied_file_is_mended(void **state)
{
    (void)state;
    int fd = start_on_file(scratch_path("emptied"));
    run_sample(0x1610, 5);
    assert_false(fm_dn311_handle_sigbus(module, &fd));
    struct sigaction usual;
    sigaction(SIGBUS, &(struct sigaction){.sa_sigaction = on_sigbus, .sa_flags = SA_SIGINFO},
              &usual);
    assert_int_equal(ftruncate(fd, 0), 0);
    assert_word(STATUS, 0);
    sigaction(SIGBUS, &usual, NULL);
    assert_int_equal(faults, 1);

    assert_int_equal(ftruncate(fd, 4096), 0);
    pass(FM_MS(10));
    assert_file_word(fd, 0x05D5, "00 20");
    close(fd);
}

static void lock(int fd, short type, off_t start, off_t length)
{
    struct flock range = {.l_type = type, .l_whence = SEEK_SET, .l_start = start, .l_len = length};
    assert_int_equal(fcntl(fd, F_SETLK, &range), 0);
    pass(FM_MS(10));
}

static void a_host_that_loses_its_lock_has_halted(void **state)
{
    (void)state;
    int fd = start_on_file(scratch_path("locked"));
    run_sample(0x1610, 5);
    lock(fd, F_WRLCK, 0, 0);
    lock(fd, F_UNLCK, 0, 0);
    lock(fd, F_RDLCK, 4096, 1);
    assert_word(STATUS, 0x1610);
    close(fd);
    assert_in_range(await_word(STATUS, 0x2000), 0, FM_MS(10));
    assert_event(0x0002, 3, 0x1610);
    assert_accepted(0x0013, 0x1610);
    await_word(ONLINE, 5);
}

/* At once, and when the request has to wait because the last response was never taken. */
static void a_host_that_dies_after_asking_to_run_does_not_get_it(void **state)
{
    (void)state;
    int fd = start_on_file(scratch_path("orphaned"));
    assert_accepted(SAMPLE_OWN);
    assert_accepted(SAMPLE_SLAVES);
    for (uint16_t response_flag = 0; response_flag <= 1; response_flag++) {
        lock(fd, F_RDLCK, 4096, 1);
        put(0x07F2, response_flag);
        put_words(0x0728, WORDS(0x0013, 0x1610));
        put(0x07F3, 1);
        put(0x07FF, 1);
        lock(fd, F_UNLCK, 4096, 1);
        await_word(0x07FF, 0);
        assert_int_equal(collect(0x0013), 0xA6);
        assert_word(STATUS, 0x2000);
    }
    assert_accepted(0x0013, 0x1610);
    close(fd);
}

static void the_ras_area_is_put_right(void **state)
{
    (void)state;
    start_module(NETWORK SAMPLE_DEVICES, NULL);
    run_sample(0x1618, 5);
    uint16_t before[726];
    assert_ok(fm_dn311_read(module, 0x0300, before, COUNT_OF(before)));
    for (size_t address = 0x0300; address <= 0x05D5; address++) {
        put(address, 0xFFFF);
    }
    put(0x017C, 0x0606);
    pass(FM_MS(10));
    check_words(0x0300, before, COUNT_OF(before), __FILE__, __LINE__);
    scan(0x02F9);
    assert_word(0x0003, 0x0606);
}

static void any_content_is_survived(void **state)
{
    (void)state;
    static const uint16_t codes[] = {0x0011, 0x0012, 0x0013, 0x0015, 0x0018};
    uint64_t seed = 311;
    start_module(NETWORK SAMPLE_DEVICES, NULL);
    for (int round = 0; round < 10; round++) {
        run_sample(round % 2 == 0 ? 0x1610 : 0x1618, 5);
        for (int storm = 0; storm < 40; storm++) {
            uint64_t limit = storm % 2 == 0 ? 0x10000 : 3;
            for (size_t address = 0; address < 2048; address++) {
                put(address, (uint16_t)(random_next(&seed) % limit));
            }
            post(&codes[random_next(&seed) % COUNT_OF(codes)], 1);
            pass(FM_MS(30));
        }
        put(0x07FF, 0);
        pass(FM_MS(250));
        assert_int_equal(reset(1), 0x2040);
    }
}

static atomic_bool host_is_done;
static atomic_uint early_flags;

/* It spins, so as to look at the very moment at which the flag is set. */
static void spin_until_set(size_t address)
{
    for (unsigned spins = 1; get(address) != 1; spins++) {
        if (spins % 100000 == 0) {
            sched_yield();
        }
    }
}

static void change_mode(uint16_t mode, uint16_t status)
{
    post(WORDS(0x0013, mode));
    spin_until_set(0x07F2);
    early_flags += get(STATUS) != status || get(0x0661) != 1;
    put(0x07F2, 0);
}

static void *hasty_host(void *unused)
{
    (void)unused;
    for (int round = 0; round < 50; round++) {
        change_mode(0x1618, 0x1658);
        put(0x02F9, 1);
        spin_until_set(0x02FA);
        early_flags += get(0x02F9) != 0 || get(0x05CF) == 0;
        change_mode(0x2000, 0x2040);
    }
    host_is_done = true;
    return NULL;
}

static void a_flag_comes_after_what_it_stands_for(void **state)
{
    (void)state;
    start_module(NETWORK SAMPLE_DEVICES, NULL);
    assert_accepted(SAMPLE_OWN);
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, hasty_host, NULL), 0);
    while (!host_is_done) {
        pass(FM_MS(10));
    }
    assert_int_equal(pthread_join(thread, NULL), 0);
    assert_int_equal(early_flags, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        module_test(reads_and_writes_are_bounded),
        module_test(mistakes_in_creating_are_named),
        module_test(the_file_is_2048_little_endian_words),
        module_test(a_file_that_is_cut_short_is_restored),
        module_test(an_access_to_an_emptied_file_is_mended),
        module_test(a_host_that_loses_its_lock_has_halted),
        module_test(a_host_that_dies_after_asking_to_run_does_not_get_it),
        module_test(the_ras_area_is_put_right),
        module_test(a_flag_comes_after_what_it_stands_for),
        module_test(any_content_is_survived),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
