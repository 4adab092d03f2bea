#include "verbs/dn311/host.h"

#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "support/thread.h"

#define REQUEST_TIMEOUT FM_SECONDS(10)

enum {
    FILE_SIZE = 2 * FM_DN311_WORDS,
    PRESENCE_BYTE = FILE_SIZE,    /* a host program holds a lock on it */
    REQUEST_BYTE = FILE_SIZE + 1, /* this command does, so that two of them do not mix requests */
    COMPLETION_OK = 0x0001,
};

static int map_file(struct dn311_host *host, bool writes)
{
    struct stat status;
    if (fstat(host->fd, &status) != 0 || !S_ISREG(status.st_mode) || status.st_size != FILE_SIZE) {
        return cli_error(CLI_USAGE, "%s is not a DN311's memory, a file of %d bytes", host->path,
                         FILE_SIZE);
    }
    /* An emulator that was killed leaves its last status behind, but not its lock. */
    if (flock(host->fd, LOCK_SH | LOCK_NB) == 0) {
        (void)flock(host->fd, LOCK_UN);
        return cli_error(CLI_FAILED,
                         "no emulator is serving %s; start 'fieldmaster dn311 PLANT --memory %s'",
                         host->path, host->path);
    }
    host->memory =
        mmap(NULL, FILE_SIZE, PROT_READ | (writes ? PROT_WRITE : 0), MAP_SHARED, host->fd, 0);
    return host->memory != MAP_FAILED
               ? CLI_OK
               : cli_error(CLI_FAILED, "cannot map %s: %s", host->path, strerror(errno));
}

int dn311_host_open(struct dn311_host *host, const char *path, bool writes)
{
    *host = (struct dn311_host){
        .path = path,
        .fd = open(path, (writes ? O_RDWR : O_RDONLY) | O_NONBLOCK | O_NOCTTY | O_CLOEXEC)};
    if (host->fd < 0) {
        return cli_error(CLI_USAGE, "cannot open %s: %s", path, strerror(errno));
    }
    int status = map_file(host, writes);
    if (status != CLI_OK) {
        close(host->fd);
    }
    return status;
}

void dn311_host_close(struct dn311_host *host)
{
    munmap(host->memory, FILE_SIZE);
    close(host->fd);
}

uint16_t dn311_get(const struct dn311_host *host, size_t address)
{
    _Atomic uint16_t *words = host->memory;
    return le16toh(atomic_load(&words[address]));
}

void dn311_put(const struct dn311_host *host, size_t address, uint16_t word)
{
    _Atomic uint16_t *words = host->memory;
    atomic_store(&words[address], htole16(word));
}

static struct flock byte_lock(off_t byte)
{
    return (struct flock){.l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = byte, .l_len = 1};
}

static int claim_request_area(const struct dn311_host *host)
{
    struct flock presence = byte_lock(PRESENCE_BYTE);
    struct flock ours = byte_lock(REQUEST_BYTE);
    if (fcntl(host->fd, F_GETLK, &presence) == 0 && presence.l_type != F_UNLCK) {
        return cli_error(CLI_FAILED,
                         "a host program holds the lock on %s, and a request would break its "
                         "handshake; end it first",
                         host->path);
    }
    if (fcntl(host->fd, F_SETLK, &ours) != 0) {
        return cli_error(CLI_FAILED, "another command is making a request through %s", host->path);
    }
    return CLI_OK;
}

/* Waits until the word is no longer that value. */
static int await_change(const struct dn311_host *host, size_t address, uint16_t word,
                        const char *failure)
{
    fm_time limit = thread_now() + REQUEST_TIMEOUT;
    while (dn311_get(host, address) == word) {
        if (thread_now() >= limit) {
            return cli_error(CLI_FAILED, "%s: the module %s within 10 s", host->path, failure);
        }
        thread_sleep(FM_MS(1));
    }
    return CLI_OK;
}

static const char *explain_completion(uint16_t completion)
{
    static const struct {
        uint16_t last;
        const char *text;
    } meanings[] = {
        {0xA0, "the module is down; 'reset --clear' starts afresh"},
        {0xA2, "the module has no parameters of its own; send 'parameters' first"},
        {0xA4, "not allowed in this mode; parameters need standby"},
        {0xA6, "transmission is inhibited; the emulator's output says why"},
        {0xB0, "the request, or its kind, is unknown"},
        {0xB1, "a forbidden mode, or the one that the module is already in"},
        {0xB7, "the date or time is wrong"},
        {0xB8, "a node address is over 63"},
        {0xC0, "a parameter is wrong; event 0112H in 'ras history' says which"},
        {0xC1, "the slaves' data takes more than 378 words"},
        {0xC2, "the store cannot be written, or there is no memory"},
        {0xC3, "the start or count of history entries is wrong"},
    };
    for (size_t i = 0; i < COUNT_OF(meanings); i++) {
        if (completion <= meanings[i].last) {
            return meanings[i].text;
        }
    }
    return "not in the manual";
}

static int take_response(const struct dn311_host *host, uint16_t code)
{
    uint16_t completion = dn311_get(host, FM_DN311_AT_RESPONSE + 1);
    dn311_put(host, FM_DN311_AT_RESPONSE_FLAG, 0);
    if (completion != COMPLETION_OK) {
        return cli_error(CLI_FAILED, "request %04XH failed with %04XH: %s", code, completion,
                         explain_completion(completion));
    }
    return CLI_OK;
}

/* A reset that succeeds has no response. */
static int await_response(const struct dn311_host *host, uint16_t code)
{
    int status = code == FM_DN311_REQUEST_RESET
                     ? await_change(host, FM_DN311_AT_STATUS, FM_DN311_STATION_INITIALISING,
                                    "did not end the reset")
                     : await_change(host, FM_DN311_AT_RESPONSE_FLAG, 0, "did not answer");
    if (status == CLI_OK && code == FM_DN311_REQUEST_RESET &&
        dn311_get(host, FM_DN311_AT_STATUS) & FM_DN311_STATION_DOWN) {
        status = await_change(host, FM_DN311_AT_RESPONSE_FLAG, 0, "did not answer");
    }
    return status == CLI_OK && dn311_get(host, FM_DN311_AT_RESPONSE_FLAG) != 0
               ? take_response(host, code)
               : status;
}

int dn311_request(const struct dn311_host *host, const uint16_t *words, size_t count)
{
    int status = claim_request_area(host);
    if (status == CLI_OK) {
        status = await_change(host, FM_DN311_AT_STATUS, FM_DN311_STATION_INITIALISING,
                              "did not initialise");
    }
    if (status != CLI_OK) {
        return status;
    }
    dn311_put(host, FM_DN311_AT_RESPONSE_FLAG, 0);
    for (size_t i = 0; i < FM_DN311_MESSAGE_WORDS; i++) {
        dn311_put(host, FM_DN311_AT_REQUEST + i, i < count ? words[i] : 0);
    }
    dn311_put(host, FM_DN311_AT_REQUEST_FLAG, 1);
    dn311_put(host, FM_DN311_AT_REQUEST_REGISTER, 1);
    status = await_change(host, FM_DN311_AT_REQUEST_REGISTER, 1, "did not take the request");
    if (status != CLI_OK) {
        /* Or else an emulator that resumes would obey it, long after it was given up. */
        dn311_put(host, FM_DN311_AT_REQUEST_REGISTER, 0);
        dn311_put(host, FM_DN311_AT_REQUEST_FLAG, 0);
        return status;
    }
    return await_response(host, words[0]);
}
