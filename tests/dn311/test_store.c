/* The non-volatile scan list. */
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "dn311/store/store_file.h"
#include "dn311/store/store_format.h"
#include "support/process.h"
#include "util/bytes.h"
#include "virtual_module.h"

/* Every later release must read this. Its checksum was worked out with zlib. */
static const char version_1[] = "46 4D 2D 44 4E 33 31 31  01 00  02 00  01 00 "
                                "00 00 00 00 01 00 0A 00 05 00 01 00 64 00 "
                                "00 00 01 00 01 00 0C 00 01 00 01 00 00 00 00 00 "
                                "06 00 00 00 04 00 00 00 01 00 04 00 00 00 00 00 "
                                "00 00 08 00 01 00 06 00 06 00 00 00 01 00 01 00 "
                                "00 00 00 00 00 00 00 00 01 00 04 00 00 00 00 00 "
                                "E9 2E 7B 40";

#define VERSION_1_OWN 0x0012, 0, 0, 0, 1, 10, 5, 1, 100
#define VERSION_1_SLAVES 0x0012, 1, 2, SLAVE(8, 6, 6, 0, 1, 1, 0, 0), REMOTE_IO(1)

struct content {
    uint8_t bytes[4096];
    size_t size;
};

static struct content sample(void)
{
    struct content content;
    content.size = from_hex(version_1, content.bytes, sizeof content.bytes);
    return content;
}

static const char *write_store(const char *name, const struct content *content)
{
    return scratch_bytes(name, content->bytes, content->size);
}

static void assert_content(const char *path, const struct content *expected)
{
    struct content content;
    FILE *file = fopen(path, "rb");
    assert_non_null(file);
    content.size = fread(content.bytes, 1, sizeof content.bytes, file);
    fclose(file);
    assert_int_equal(content.size, expected->size);
    assert_memory_equal(content.bytes, expected->bytes, content.size);
}

static void power_on(const char *path, fm_dn311_model model)
{
    start_module(NETWORK SAMPLE_DEVICES, OPTIONS(.store_path = path, .model = model));
}

static void version_1_is_read(void **state)
{
    (void)state;
    struct content content = sample();
    const char *path = write_store("read", &content);
    power_on(path, FM_DN311_MODEL_DN311A);
    assert_word(STATUS, 0x2000);
    assert_accepted(0x0013, 0x1610);
    await_word(ONLINE, 2);

    power_on(path, FM_DN311_MODEL_DN311);
    assert_words(0x05A2, 1, 1, 0, 2, 0x0200, 0, 0, 0, 0x0001);
    assert_answer(0xA2, 0x0013, 0x1610);
}

static void version_1_is_written(void **state)
{
    (void)state;
    struct content content = sample();
    const char *path = scratch_path("written");
    power_on(path, FM_DN311_MODEL_DN311A);
    assert_int_equal(reset(1), 0x2040);
    assert_int_equal(access(path, F_OK), -1);
    assert_accepted(VERSION_1_OWN);
    assert_accepted(VERSION_1_SLAVES);
    assert_content(path, &content);

    assert_int_equal(reset(1), 0x2040);
    power_on(path, FM_DN311_MODEL_DN311A);
    assert_word(STATUS, 0x2040);
}

static void a_store_from_another_address_does_not_run(void **state)
{
    (void)state;
    struct content content = sample();
    start_module(NETWORK "address = 8\n", OPTIONS(.store_path = write_store("moved", &content),
                                                  .model = FM_DN311_MODEL_DN311A));
    assert_answer(0xA2, 0x0013, 0x1610);
    assert_accepted(0x0012, 0, 0, 8, 0, 10, 1, 1, 100);
    assert_answer(0xC0, 0x0013, 0x1610);
    assert_int_equal(count_events(plant, FM_ERR_DUPLICATE_ADDRESS, "own address"), 1);
}

static void only_a_change_replaces_the_file(void **state)
{
    (void)state;
    struct content content = sample();
    const char *path = write_store("same", &content);
    const char *alias = scratch_path("alias");
    const char *old = scratch_path("old");
    assert_int_equal(symlink(path, alias) | link(path, old) | chmod(path, 0640), 0);
    struct stat before;
    struct stat after;
    assert_int_equal(stat(path, &before), 0);

    power_on(alias, FM_DN311_MODEL_DN311A);
    assert_accepted(VERSION_1_OWN);
    assert_accepted(VERSION_1_SLAVES);
    assert_int_equal(reset(0), 0x2000);
    assert_int_equal(stat(path, &after), 0);
    assert_int_equal(after.st_ino, before.st_ino);
    assert_memory_equal(&after.st_mtim, &before.st_mtim, sizeof after.st_mtim);

    assert_accepted(0x0012, 1, 1, REMOTE_IO(6));
    assert_int_equal(stat(path, &after), 0);
    assert_int_equal(after.st_size, content.size + 32);
    assert_int_equal(after.st_mode & 0777, 0640);
    assert_content(old, &content);
}

static void assert_refused(const struct content *content, const char *words)
{
    struct scan_list list;
    struct error error;
    assert_status(store_decode(content->bytes, content->size, &list, &error), FM_ERR_BAD_FILE);
    assert_contains(error.message, words);
    assert_int_equal(scan_list_count(&list, KIND_BOTH), 0);
}

static void any_damage_is_noticed(void **state)
{
    (void)state;
    for (size_t bit = 0; bit < 8 * sample().size; bit++) {
        struct content content = sample();
        content.bytes[bit / 8] ^= (uint8_t)(1 << bit % 8);
        assert_refused(&content, bit >= 8 * 12 ? "checksum" : "");
    }
    struct content content = sample();
    content.bytes[content.size++] = 0;
    assert_refused(&content, "length");
    for (content.size -= 2; content.size > 0; content.size--) {
        assert_refused(&content, "");
    }
}

static void a_right_checksum_is_not_enough(void **state)
{
    (void)state;
    static const struct {
        size_t offset;
        uint8_t value;
        const char *words;
    } cases[] = {{8, 2, "version 2"},      {12, 2, "own parameters"}, {20, 1, "own parameters"},
                 {62, 1, "node 1 is out"}, {62, 64, "node 64"},       {74, 9, "node 8"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct content content = sample();
        content.bytes[cases[i].offset] = cases[i].value;
        put_le32(content.bytes + content.size - 4, store_crc(content.bytes, content.size - 4));
        assert_refused(&content, cases[i].words);
    }
}

static void a_damaged_file_is_kept(void **state)
{
    (void)state;
    struct content content = sample();
    content.bytes[40] ^= 1;
    const char *path = write_store("hurt", &content);
    power_on(path, FM_DN311_MODEL_DN311);
    assert_words(0x05D4, 0xF8, 0x8000);
    assert_int_equal(count_events(plant, FM_ERR_BAD_FILE, "hurt is damaged: its checksum"), 1);
    assert_answer(0xA0, 0x0011, 0);
    assert_content(path, &content);

    assert_int_equal(reset(1), 0x2040);
    assert_word(0x05D4, 0);
    assert_int_equal(count_events(plant, FM_OK, "is kept as hurt.damaged-1"), 1);
    power_on(path, FM_DN311_MODEL_DN311);
    assert_word(STATUS, 0x2040);

    const struct content empty = {0};
    write_store("hurt", &empty);
    assert_answer(0xA0, 0x0011, 0);
    assert_int_equal(reset(1), 0x2040);
    assert_content(scratch_path("hurt.damaged-1"), &content);
    assert_content(scratch_path("hurt.damaged-2"), &empty);
}

static void a_mended_file_is_read_at_the_next_reset(void **state)
{
    (void)state;
    struct content content = sample();
    power_on(scratch_file("mended", "junk"), FM_DN311_MODEL_DN311);
    write_store("mended", &content);
    assert_int_equal(reset(0), 0x2000);
    assert_word(TOTAL, 2);
}

static void an_unreadable_file_is_a_damaged_one(void **state)
{
    (void)state;
    const char *path = scratch_path("folder");
    power_on(path, FM_DN311_MODEL_DN311);
    assert_int_equal(mkdir(path, 0700), 0);
    assert_answer(0xA0, 0x0011, 0);
    assert_words(0x05D4, 0xF8, 0x8000);
    assert_int_equal(count_events(plant, FM_ERR_SYSTEM, "is unreadable: Is a directory"), 1);
}

static void a_failed_write_keeps_the_old_list(void **state)
{
    (void)state;
    struct content content = sample();
    const char *path = write_store("full", &content);
    power_on(path, FM_DN311_MODEL_DN311);
    struct rlimit usual;
    assert_int_equal(getrlimit(RLIMIT_FSIZE, &usual), 0);
    signal(SIGXFSZ, SIG_IGN);
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &(struct rlimit){100, usual.rlim_max}), 0);
    post(WORDS(SAMPLE_SLAVES));
    pass(FM_MS(10));
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &usual), 0);

    assert_int_equal(collect(0x0012), 0xC2);
    assert_word(TOTAL, 2);
    assert_int_equal(count_events(plant, FM_ERR_SYSTEM, "cannot write the store"), 1);
    assert_content(path, &content);
    assert_int_equal(access(scratch_path("full.new"), F_OK), -1);
    assert_accepted(SAMPLE_SLAVES);
}

static void a_kill_leaves_the_old_list_or_the_new(void **state)
{
    (void)state;
    struct scan_list lists[2] = {0};
    for (size_t address = 0; address < 63; address++) {
        lists[0].slaves[address].kinds = KIND_POLL;
    }
    lists[1].slaves[5].kinds = KIND_STROBE;
    struct store_file file;
    struct error error;
    assert_ok(store_file_open(&file, scratch_path("killed"), &error));
    assert_ok(store_file_save(&file, &lists[0], &error));

    unsigned changes = 0;
    unsigned before = 63;
    for (unsigned round = 0; round < 100 || changes < 10; round++) {
        assert_true(round < 20000);
        pid_t writer = fork();
        assert_true(writer >= 0);
        if (writer == 0) {
            for (size_t turn = 0;; turn++) {
                store_file_save(&file, &lists[turn % 2], &error);
            }
        }
        usleep(round * 137 % 10000);
        kill(writer, SIGKILL);
        waitpid(writer, NULL, 0);

        struct scan_list found;
        assert_ok(store_file_load(&file, &found, &(struct store_checksums){0}, &error));
        unsigned count = scan_list_count(&found, KIND_BOTH);
        assert_true(count == 63 || count == 1);
        changes += count != before;
        before = count;
    }
    store_file_close(&file);
}

static void *serve_once(void *unused)
{
    (void)unused;
    while (!fm_dn311_serve_store(module)) {
        usleep(100);
    }
    return NULL;
}

static void a_thread_may_wait_for_the_disk(void **state)
{
    (void)state;
    const char *path = scratch_path("thread");
    start_module(NETWORK SAMPLE_DEVICES, OPTIONS(.store_path = path, .store_on_thread = true));
    assert_word(STATUS, 0x2040);
    assert_false(fm_dn311_serve_store(module));
    post(WORDS(SAMPLE_SLAVES));
    await_word(0x07FF, 0);
    post(WORDS(0x0012, 1, 1, REMOTE_IO(2))); /* too soon: it must wait its turn */
    pass(FM_SECONDS(5));
    assert_int_equal(access(path, F_OK), -1);
    assert_words(0x07F2, 0, 1);
    assert_int_equal(display(), FM_DN311_DISPLAY_FLASHING);
    assert_true(fm_dn311_serve_store(module));
    await_word(0x07F2, 1);
    assert_word(TOTAL, 5);

    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, serve_once, NULL), 0);
    put(0x07F2, 0);
    while (get(0x07F2) == 0) {
        pass(FM_MS(5));
    }
    assert_int_equal(pthread_join(thread, NULL), 0);
    assert_int_equal(collect(0x0012), 1);
    assert_word(TOTAL, 6);

    post(WORDS(0x0011, 1));
    pass(FM_SECONDS(5));
    assert_word(STATUS, 0x4000);
    assert_true(fm_dn311_serve_store(module));
    await_word(STATUS, 0x2040);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        module_test(version_1_is_read),
        module_test(version_1_is_written),
        module_test(a_store_from_another_address_does_not_run),
        module_test(only_a_change_replaces_the_file),
        module_test(any_damage_is_noticed),
        module_test(a_right_checksum_is_not_enough),
        module_test(a_damaged_file_is_kept),
        module_test(a_mended_file_is_read_at_the_next_reset),
        module_test(an_unreadable_file_is_a_damaged_one),
        module_test(a_failed_write_keeps_the_old_list),
        module_test(a_kill_leaves_the_old_list_or_the_new),
        module_test(a_thread_may_wait_for_the_disk),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
