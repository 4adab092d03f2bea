/*
 * A host in a process of its own, which maps the emulator's memory file and needs no library. It
 * runs the module with the slaves that are registered, and counts up in the first output word.
 *
 *     fieldmaster dn311 plant.ini --memory /dev/shm/dn311 --host-timeout 1s &
 *     fieldmaster dn311 register /dev/shm/dn311 plant.ini
 *     example-dn311-file /dev/shm/dn311
 *
 * On a real interface this drives the outputs of the first polled slave for a second.
 */
#include <endian.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <time.h>

#include <fieldmaster/dn311.h> /* for its constants only */

enum {
    FILE_SIZE = 4096,
    SCAN_MS = 10,
    SCANS_TO_WAIT = 2000,
};

/* Atomic words keep their order, so data that is written before a flag is there when it is seen. */
static _Atomic uint16_t *memory;

static uint16_t get(size_t address)
{
    return le16toh(atomic_load(&memory[address]));
}

static void put(size_t address, uint16_t word)
{
    atomic_store(&memory[address], htole16(word));
}

_Noreturn static void give_up(const char *why)
{
    fprintf(stderr, "%s\n", why);
    exit(1);
}

static void map_memory(const char *path)
{
    struct stat status;
    int fd = open(path, O_RDWR | O_CLOEXEC);
    if (fd < 0 || fstat(fd, &status) != 0 || status.st_size != FILE_SIZE) {
        give_up("that is no DN311's memory; start the emulator first");
    }
    /* The kernel drops this lock however we end, and the module then switches the outputs off. */
    struct flock lock = {.l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = FILE_SIZE, .l_len = 1};
    if (fcntl(fd, F_SETLK, &lock) != 0) {
        give_up("the module has a host already");
    }
    void *mapping = mmap(NULL, FILE_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (mapping == MAP_FAILED) {
        give_up("the file cannot be mapped");
    }
    memory = mapping;
}

/* The heartbeat tells the module that we do not hang. */
static void end_scan(void)
{
    put(FM_DN311_AT_HEARTBEAT, (uint16_t)(get(FM_DN311_AT_HEARTBEAT) + 1));
    nanosleep(&(struct timespec){.tv_nsec = SCAN_MS * 1000000L}, NULL);
}

/* Every wait has a limit, since an emulator that was killed answers nothing. */
static void wait_for(size_t address, uint16_t word, const char *failure)
{
    for (int scans = 0; get(address) != word; scans++) {
        if (scans == SCANS_TO_WAIT) {
            give_up(failure);
        }
        end_scan();
    }
}

static void request(const uint16_t *words, size_t count)
{
    put(FM_DN311_AT_RESPONSE_FLAG, 0);
    for (size_t i = 0; i < count; i++) {
        put(FM_DN311_AT_REQUEST + i, words[i]);
    }
    put(FM_DN311_AT_REQUEST_FLAG, 1);
    put(FM_DN311_AT_REQUEST_REGISTER, 1);
    wait_for(FM_DN311_AT_RESPONSE_FLAG, 1, "the module does not answer");
    uint16_t completion = get(FM_DN311_AT_RESPONSE + 1);
    put(FM_DN311_AT_RESPONSE_FLAG, 0);
    if (completion != 0x0001) {
        fprintf(stderr, "request %04XH: completion status %04XH\n", words[0], completion);
        give_up("the module refused the request");
    }
}

int main(int argc, char **argv)
{
    if (argc != 2) {
        fprintf(stderr, "usage: %s MEMORY-FILE\n", argv[0]);
        return 2;
    }
    map_memory(argv[1]);
    wait_for(FM_DN311_AT_INITIALISED, 1, "the module does not start");
    if (get(FM_DN311_AT_TOTAL_COUNT) == 0) {
        give_up("no slave is registered; see 'fieldmaster dn311 register'");
    }
    /* Polling all at once, 10 ms between scans, and a packet rate of 500 ms; then run. */
    uint16_t address = get(FM_DN311_AT_OWN_ADDRESS);
    request((const uint16_t[]){FM_DN311_REQUEST_PARAMETERS, 0, 0, address, 0, 10, 1, 1, 500}, 9);
    request((const uint16_t[]){FM_DN311_REQUEST_MODE, 0x1610}, 2);
    wait_for(FM_DN311_AT_ONLINE_COUNT, get(FM_DN311_AT_TOTAL_COUNT), "not all slaves come online");

    for (uint16_t scan = 0; scan < 100; scan++) {
        if (!(get(FM_DN311_AT_STATUS) & FM_DN311_STATION_RUN)) {
            give_up("the module has left run mode");
        }
        put(FM_DN311_AT_POLL_OUTPUTS, (uint16_t)(scan / 20 + 1));
        end_scan();
        if (scan % 20 == 19) {
            printf("output %04XH, input %04XH\n", get(FM_DN311_AT_POLL_OUTPUTS),
                   get(FM_DN311_AT_INPUTS));
        }
    }
    return 0; /* losing the lock sends the module to standby */
}
