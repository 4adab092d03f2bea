#include "host.h"

#define PATIENCE FM_SECONDS(60)

struct host *host;

uint16_t get(size_t address)
{
    return host->get(host, address);
}

void put(size_t address, uint16_t word)
{
    host->put(host, address, word);
}

void put_words(size_t address, const uint16_t *words, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        put(address + i, words[i]);
    }
}

void pass(fm_time duration)
{
    host->pass(host, duration);
}

fm_time await_word(size_t address, uint16_t word)
{
    fm_time waited = 0;
    for (; get(address) != word; waited += FM_MS(1)) {
        if (waited > PATIENCE) {
            fail_msg("%04zXH holds %04XH, not %04XH", address, get(address), word);
        }
        pass(FM_MS(1));
    }
    return waited;
}

void post(const uint16_t *words, size_t count)
{
    put_words(0x0728, words, count);
    put(0x07F3, 1);
    put(0x07FF, 1);
}

uint16_t collect(uint16_t code)
{
    await_word(0x07F2, 1);
    assert_word(0x07F3, 0);
    assert_word(0x07FF, 0);
    assert_word(0x0660, code);
    uint16_t completion = get(0x0661);
    put(0x07F2, 0);
    return completion;
}

uint16_t ask(const uint16_t *words, size_t count)
{
    post(words, count);
    return collect(words[0]);
}

uint16_t reset(uint16_t clear)
{
    post(WORDS(0x0011, clear));
    await_word(0x07FF, 0);
    for (fm_time waited = 0; get(STATUS) == 0x4000 && waited < PATIENCE; waited += FM_MS(1)) {
        pass(FM_MS(1));
    }
    return get(STATUS);
}

void scan(size_t semaphore)
{
    put(semaphore, 1);
    await_word(semaphore, 0);
    await_word(0x02FA, 1);
    put(0x02FA, 0);
}

uint16_t ras_counter(size_t index)
{
    assert_accepted(0x0015, 1);
    assert_word(0x0662, 100);
    return get(RAS_DATA + index);
}

static uint16_t node_byte(size_t table, unsigned address)
{
    assert_accepted(0x0015, 3);
    assert_word(0x0662, 64);
    uint16_t word = get(table + address / 2);
    return address % 2 == 1 ? word >> 8 : word & 0xFF;
}

uint16_t node_condition(unsigned address)
{
    return node_byte(0x0663, address);
}

uint16_t node_code(unsigned address)
{
    return node_byte(0x0683, address);
}

bool find_event(uint16_t code)
{
    for (uint16_t age = 0; age < 160; age++) {
        assert_accepted(0x0015, 2, age, 1);
        if (get(0x0662) == 0 || get(RAS_DATA) == code) {
            return get(0x0662) == 8;
        }
    }
    return false;
}

void check_words(size_t address, const uint16_t *words, size_t count, const char *file, int line)
{
    for (size_t i = 0; i < count; i++) {
        if (get(address + i) != words[i]) {
            print_error("%04zXH holds %04XH, not %04XH\n", address + i, get(address + i), words[i]);
            _fail(file, line);
        }
    }
}
