#include "dn311/memory.h"

void memory_read(const struct memory *memory, size_t address, uint16_t *words, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        words[i] = memory_get(memory, address + i);
    }
}

void memory_write(struct memory *memory, size_t address, const uint16_t *words, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        memory_put(memory, address + i, words[i]);
    }
}

void memory_clear(struct memory *memory, size_t address, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        memory_put(memory, address + i, 0);
    }
}

void memory_read_bytes(const struct memory *memory, size_t address, uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i += 2) {
        uint16_t word = memory_get(memory, address + i / 2);
        bytes[i] = (uint8_t)word;
        if (i + 1 < size) {
            bytes[i + 1] = (uint8_t)(word >> 8);
        }
    }
}

void memory_write_bytes(struct memory *memory, size_t address, const uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i += 2) {
        unsigned high = i + 1 < size ? bytes[i + 1] : 0;
        memory_update(memory, address + i / 2, (uint16_t)(high << 8 | bytes[i]));
    }
}
