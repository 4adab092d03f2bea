#include "file_host.h"

#include <endian.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

static _Atomic uint16_t *words;

static uint16_t get_word(struct host *self, size_t address)
{
    (void)self;
    return le16toh(words[address]);
}

static void put_word(struct host *self, size_t address, uint16_t word)
{
    (void)self;
    words[address] = htole16(word);
}

static void sleep_for(struct host *self, fm_time duration)
{
    (void)self;
    nanosleep(&(struct timespec){duration / FM_SECONDS(1), duration % FM_SECONDS(1)}, NULL);
}

void file_host_open(const char *path)
{
    static struct host through_file = {get_word, put_word, sleep_for};
    host = &through_file;
    struct stat status;
    for (int tries = 0; stat(path, &status) != 0 || status.st_size != 4096; tries++) {
        assert_true(tries < 6000);
        pass(FM_MS(10));
    }
    int fd = open(path, O_RDWR | O_CLOEXEC);
    void *mapping = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    assert_true(mapping != MAP_FAILED);
    close(fd);
    words = mapping;
    await_word(0x05CD, 1);
}

void file_host_close(void)
{
    munmap((void *)words, 4096);
}
