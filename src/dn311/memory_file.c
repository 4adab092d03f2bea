#include "dn311/memory_file.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    FILE_SIZE = sizeof(struct memory),
    PRESENCE_BYTE = FILE_SIZE, /* past the end, where no other use of locks would look */
    READ_WRITE = PROT_READ | PROT_WRITE,
};

/* Blocks are reserved first, because a full disk would otherwise show as SIGBUS. */
static void *map_file(int fd, void *fixed_address)
{
    errno = posix_fallocate(fd, 0, FILE_SIZE);
    if (errno != 0) {
        return MAP_FAILED;
    }
    int flags = MAP_SHARED | (fixed_address != NULL ? MAP_FIXED : 0);
    return mmap(fixed_address, FILE_SIZE, READ_WRITE, flags, fd, 0);
}

static fm_status adopt(struct memory_file *file, int fd, struct error *cause)
{
    struct stat status;
    if (fstat(fd, &status) != 0 || !S_ISREG(status.st_mode)) {
        return error_set(cause, FM_ERR_BAD_FILE, "it is not a regular file");
    }
    if (status.st_size != 0 && status.st_size != FILE_SIZE) {
        return error_set(cause, FM_ERR_BAD_FILE,
                         "it has %jd bytes, not %d; remove it or name another file",
                         (intmax_t)status.st_size, FILE_SIZE);
    }
    if (flock(fd, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
        return error_set(cause, FM_ERR_BUSY, "another emulator is serving it");
    }
    void *mapping = map_file(fd, NULL);
    if (mapping == MAP_FAILED) {
        return error_set(cause, FM_ERR_SYSTEM, "%s", strerror(errno));
    }
    file->memory = mapping;
    file->fd = fd;
    return FM_OK;
}

fm_status memory_file_open(struct memory_file *file, const char *path, struct error *error)
{
    struct error cause;
    int fd = open(path, O_RDWR | O_CREAT | O_NONBLOCK | O_NOCTTY | O_CLOEXEC, 0666);
    if (fd < 0) {
        error_set(&cause, FM_ERR_BAD_FILE, "%s", strerror(errno));
    } else if (adopt(file, fd, &cause) == FM_OK) {
        return FM_OK;
    } else {
        close(fd);
    }
    return error_set(error, cause.status, "cannot use %s as the memory: %s", path, cause.message);
}

void memory_file_close(struct memory_file *file)
{
    if (file->memory != NULL) {
        munmap(file->memory, FILE_SIZE);
        close(file->fd);
        file->memory = NULL;
    }
}

/* Private zeros take the file's place. Unlike growing the file, this cannot fault again. */
static bool detach(struct memory_file *file)
{
    int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED;
    bool mapped = mmap(file->memory, FILE_SIZE, READ_WRITE, flags, -1, 0) != MAP_FAILED;
    file->detached = true;
    return mapped;
}

static bool host_holds_lock(int fd)
{
    struct flock lock = {
        .l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = PRESENCE_BYTE, .l_len = 1};
    return fcntl(fd, F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK &&
           lock.l_start == PRESENCE_BYTE;
}

enum memory_news memory_file_check(struct memory_file *file)
{
    struct stat status;
    bool cut_short = fstat(file->fd, &status) == 0 && status.st_size < FILE_SIZE;
    if (atomic_exchange(&file->detached, false) || cut_short) {
        if (map_file(file->fd, file->memory) == MAP_FAILED) {
            detach(file);
        }
        return MEMORY_TRUNCATED;
    }
    bool had_lock = file->host_had_lock;
    file->host_had_lock = host_holds_lock(file->fd);
    return had_lock && !file->host_had_lock ? MEMORY_HOST_GONE : MEMORY_NO_NEWS;
}

bool memory_file_handle_fault(struct memory_file *file, const void *address)
{
    if (file->memory == NULL || (uintptr_t)address - (uintptr_t)file->memory >= FILE_SIZE) {
        return false;
    }
    int saved = errno;
    bool mended = detach(file);
    errno = saved;
    return mended;
}
