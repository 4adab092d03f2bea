/*
 * A host PLC, as the manual describes it. It knows the module by words alone, and its addresses and
 * values are the manual's, not the emulator's. Failures fail the test.
 */
#ifndef FM_TESTS_DN311_HOST_H
#define FM_TESTS_DN311_HOST_H

#include "support/test.h"
#include "util/base.h"

#define SAMPLE_PLANT FM_SOURCE_DIR "/examples/dn311/plant.ini"

enum {
    STATUS = 0x05D5,
    ONLINE = 0x05A4,
    TOTAL = 0x05A5,
    RAS_DATA = 0x0663,
};

struct host {
    uint16_t (*get)(struct host *host, size_t address);
    void (*put)(struct host *host, size_t address, uint16_t word);
    void (*pass)(struct host *host, fm_time duration);
};

/* The one that the running test acts as. */
extern struct host *host;

/* An array of words and its length, as two arguments. */
#define WORDS(...) (const uint16_t[]){__VA_ARGS__}, COUNT_OF(((const uint16_t[]){__VA_ARGS__}))

/* A slave's 16 words in a parameter request, with vendor 1. */
#define SLAVE(address, type, product, scan, background, strobe_in, poll_in, poll_out)              \
    0, address, 1, type, product, scan, background, strobe_in, poll_in, 0, poll_out, 0, 1, 4, 0, 0
#define REMOTE_IO(address) SLAVE(address, 12, 1, 1, 0, 0, 6, 4)
#define PHOTO_EYE(address) SLAVE(address, 6, 6, 0, 0, 1, 0, 0)
#define SAMPLE_OWN 0x0012, 0, 0, 0, 0, 10, 1, 1, 100
#define SAMPLE_SLAVES                                                                              \
    0x0012, 1, 5, REMOTE_IO(1), REMOTE_IO(6), REMOTE_IO(20), PHOTO_EYE(8), PHOTO_EYE(22)

uint16_t get(size_t address);
void put(size_t address, uint16_t word);
void put_words(size_t address, const uint16_t *words, size_t count);
void pass(fm_time duration);

/* Returns the time that it took, to the millisecond. */
fm_time await_word(size_t address, uint16_t word);

/* Steps b to d of section 4.5; steps e to g, which give the completion status; and all of them. */
void post(const uint16_t *words, size_t count);
uint16_t collect(uint16_t code);
uint16_t ask(const uint16_t *words, size_t count);

/* Asks for a reset, sees it begin, and returns the status that follows it. */
uint16_t reset(uint16_t clear);

/* One synchronous scan, as figure 4.4 has it. */
void scan(size_t semaphore);

/* Reads RAS information of one kind, and returns one word of it. */
uint16_t ras_counter(size_t index);
uint16_t node_condition(unsigned address);
uint16_t node_code(unsigned address);

/* Leaves the newest event with that code at RAS_DATA. False if there is none. */
bool find_event(uint16_t code);

#define assert_word(address, word) assert_int_equal(get(address), word)
#define assert_words(address, ...) check_words(address, WORDS(__VA_ARGS__), __FILE__, __LINE__)
#define assert_answer(completion, ...) assert_int_equal(ask(WORDS(__VA_ARGS__)), completion)
#define assert_accepted(...) assert_answer(0x0001, __VA_ARGS__)
#define assert_event(code, ...)                                                                    \
    do {                                                                                           \
        assert_true(find_event(code));                                                             \
        assert_words(RAS_DATA + 1, __VA_ARGS__);                                                   \
    } while (0)

void check_words(size_t address, const uint16_t *words, size_t count, const char *file, int line);

#endif
