#include "chapter5.h"

static const unsigned remote_io[] = {1, 6, 20};

/* 5.2.3: two seconds on, no response means success, and the status is read. */
static void reset_and_clear(const struct sample_run *run)
{
    if (run->exact) {
        post(WORDS(17, 1));
        pass(FM_SECONDS(2));
    } else {
        reset(1);
    }
    assert_word(0x07F2, 0);
    assert_word(STATUS, 8256);
}

/* 5.2.4 and 5.2.5. A loaded machine needs more than the sample's 100 ms of transmission timing. */
static void set_parameters(const struct sample_run *run)
{
    assert_accepted(18, 0, 0, 0, 0, 10, 1, 1, run->exact ? 100 : 10000);
    assert_accepted(18, 1, 5,                                         //
                    0, 1, 1, 12, 1, 1, 0, 0, 6, 0, 4, 0, 1, 4, 0, 0,  //
                    0, 6, 1, 12, 1, 1, 0, 0, 6, 0, 4, 0, 1, 4, 0, 0,  //
                    0, 20, 1, 12, 1, 1, 0, 0, 6, 0, 4, 0, 1, 4, 0, 0, //
                    0, 8, 1, 6, 6, 0, 0, 1, 0, 0, 0, 0, 1, 3, 0, 0,   //
                    0, 22, 1, 6, 6, 0, 0, 1, 0, 0, 0, 0, 1, 3, 0, 0);
    assert_word(STATUS, 8192);
}

/* Rungs 11 to 15 of 5.2.6: a word of the allocation table, halved, plus the remainder. */
static size_t in_words(unsigned node, size_t field)
{
    uint16_t bytes = get(772 + 10 * node + field);
    return bytes / 2U + bytes % 2U;
}

/* 5.2.6, with the addresses that 5.3.2 lists. */
static void start(uint16_t mode)
{
    assert_accepted(19, mode);
    assert_word(STATUS, mode);
    static const size_t inputs[] = {0x0000, 0x0003, 0x0007};
    static const size_t outputs[] = {0x017A, 0x017C, 0x017E};
    for (size_t i = 0; i < COUNT_OF(remote_io); i++) {
        assert_int_equal(in_words(remote_io[i], 2), inputs[i]);
        assert_int_equal(in_words(remote_io[i], 3), 3);
        assert_int_equal(in_words(remote_io[i], 6) + 378, outputs[i]);
        assert_int_equal(in_words(remote_io[i], 7), 2);
    }
    assert_int_equal(in_words(8, 0), 0x0006);
    assert_int_equal(in_words(8, 1), 1);
    assert_int_equal(in_words(22, 0), 0x000A);
    assert_int_equal(in_words(22, 1), 1);

    await_word(ONLINE, get(TOTAL));
    assert_words(1442, 3, 2, 5, 5);
    assert_words(1424, 0, 0, 0, 0, 0, 0, 0, 0);
}

static bool echoed(const struct sample_run *run, const uint16_t *sent)
{
    for (size_t i = 0; i < COUNT_OF(remote_io); i++) {
        if (get(in_words(remote_io[i], 2) + run->echo) != sent[i]) {
            return false;
        }
    }
    return true;
}

/* Rungs 8 to 12 of 5.3.2, or 8 to 24 of 5.3.3. */
static void exchange(const struct sample_run *run, const uint16_t *sent)
{
    put_words(756, WORDS(0, 0, 0, 0));
    for (size_t i = 0; i < COUNT_OF(remote_io); i++) {
        put_words(378 + in_words(remote_io[i], 6), WORDS(sent[i], 0));
    }
    int tries = run->exact ? 1 : 500;
    do {
        if (run->synchronous) {
            scan(760);
            scan(761);
            pass(FM_MS(10));
            scan(761);
        } else {
            pass(FM_MS(50));
        }
    } while (!echoed(run, sent) && --tries > 0);
    assert_true(echoed(run, sent));
}

/* 5.2.8, then 5.2.7. */
static void set_time_and_read_history(void)
{
    assert_accepted(24, 1431, 5394, 48);
    assert_accepted(21, 2, 0, 2);
    assert_word(0x0662, 0x0010);
    assert_words(0x0663, 0x0118, 0x0018, 0x0001, 0, 0, 0x0597, 0x1512, 0x0030);
}

void run_chapter5(const struct sample_run *run)
{
    uint16_t mode = run->synchronous ? 5656 : 5648;
    reset_and_clear(run);
    set_parameters(run);
    start(mode);
    uint16_t sent[] = {255, 255, 255};
    for (unsigned round = 0; round < run->rounds; round++) {
        if (run->exact) {
            assert_word(STATUS, mode);
        }
        exchange(run, sent);
        sent[0]++;
        sent[1]--;
        sent[2]++;
    }
    set_time_and_read_history();
}
