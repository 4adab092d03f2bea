#include "dn311/memory_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "port/fork.h"

enum {
    FILE_SIZE = sizeof(struct memory),
    PRESENCE_BYTE = FILE_SIZE, /* past the end, where no other use of locks would look */
    READ_WRITE = PROT_READ | PROT_WRITE,
    OPEN_FLAGS = O_RDWR | O_NONBLOCK | O_NOCTTY | O_CLOEXEC,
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

/*
 * With fs.protected_regular, O_CREAT is refused on another user's file in a folder such as
 * /dev/shm, whatever its permissions. So the flag is given only for a file that is missing.
 */
static int open_or_create(const char *path)
{
    int fd = open(path, OPEN_FLAGS);
    return fd < 0 && errno == ENOENT ? open(path, OPEN_FLAGS | O_CREAT, 0666) : fd;
}

static fm_status explain_refusal(const char *path, struct error *cause)
{
    int number = errno;
    struct stat status;
    if (number == EACCES && stat(path, &status) == 0) {
        return error_set(cause, FM_ERR_BAD_FILE,
                         "it belongs to user %ju and has mode %03o; let this user write to it, or "
                         "remove it",
                         (uintmax_t)status.st_uid, (unsigned)status.st_mode & 0777U);
    }
    return error_set(cause, FM_ERR_BAD_FILE, "%s", strerror(number));
}

/* Returns a second descriptor of the same file that holds its lock, or -1 with the cause. */
static int take_lock(const char *path, int fd, struct error *cause)
{
    struct stat mapped;
    struct stat locked;
    int lock_fd = open(path, OPEN_FLAGS);
    fork_keep_from_children(lock_fd);
    if (lock_fd < 0 || fstat(fd, &mapped) != 0 || fstat(lock_fd, &locked) != 0) {
        error_set(cause, FM_ERR_SYSTEM, "%s", strerror(errno));
    } else if (mapped.st_dev != locked.st_dev || mapped.st_ino != locked.st_ino) {
        error_set(cause, FM_ERR_BUSY, "another process is replacing it");
    } else if (flock(lock_fd, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
        error_set(cause, FM_ERR_BUSY, "another emulator is serving it");
    } else {
        return lock_fd;
    }
    fork_close(lock_fd);
    return -1;
}

static fm_status adopt(struct memory_file *file, const char *path, int fd, struct error *cause)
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
    int lock_fd = take_lock(path, fd, cause);
    if (lock_fd < 0) {
        return cause->status;
    }
    void *mapping = map_file(fd, file->memory);
    if (mapping == MAP_FAILED) {
        error_set(cause, FM_ERR_SYSTEM, "%s", strerror(errno));
        fork_close(lock_fd);
        return cause->status;
    }
    if (file->memory != NULL) {
        close(file->fd);
        fork_close(file->lock_fd);
    } else {
        file->memory = mapping;
    }
    file->fd = fd;
    file->lock_fd = lock_fd;
    file->generation = fork_generation();
    file->host = 0;
    return FM_OK;
}

static fm_status open_path(struct memory_file *file, const char *path, struct error *error)
{
    struct error cause;
    int fd = open_or_create(path);
    if (fd < 0) {
        explain_refusal(path, &cause);
    } else if (adopt(file, path, fd, &cause) == FM_OK) {
        return FM_OK;
    } else {
        close(fd);
    }
    return error_set(error, cause.status, "cannot use %s as the memory: %s", path, cause.message);
}

fm_status memory_file_open(struct memory_file *file, const char *path, struct error *error)
{
    if (open_path(file, path, error) != FM_OK) {
        return error->status;
    }
    file->path = realpath(path, NULL);
    if (file->path == NULL) {
        return error_set(error, errno == ENOMEM ? FM_ERR_NO_MEMORY : FM_ERR_BAD_FILE,
                         "cannot use %s as the memory: %s", path, strerror(errno));
    }
    return FM_OK;
}

fm_status memory_file_replace(struct memory_file *file, struct error *error)
{
    fm_status status = open_path(file, file->path, error);
    file->missing = status != FM_OK;
    return status;
}

void memory_file_close(struct memory_file *file)
{
    if (file->memory != NULL) {
        munmap(file->memory, FILE_SIZE);
        close(file->fd);
        fork_close(file->lock_fd);
        free(file->path);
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

static bool restore(struct memory_file *file, const struct stat *status)
{
    bool cut_short = atomic_exchange(&file->detached, false) || status->st_size < FILE_SIZE;
    if (cut_short && map_file(file->fd, file->memory) == MAP_FAILED) {
        detach(file);
    }
    return cut_short;
}

bool memory_file_restore(struct memory_file *file)
{
    struct stat status;
    return fstat(file->fd, &status) == 0 && restore(file, &status);
}

/* A child that has taken the master over gets the lock once its parent has ended. */
static void retake_lock(struct memory_file *file)
{
    struct error cause;
    int lock_fd = take_lock(file->path, file->fd, &cause);
    if (lock_fd >= 0) {
        fork_close(file->lock_fd);
        file->lock_fd = lock_fd;
        file->generation = fork_generation();
    }
}

/* As memory_file.host. */
static pid_t lock_holder(int fd)
{
    struct flock lock = {
        .l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = PRESENCE_BYTE, .l_len = 1};
    if (fcntl(fd, F_OFD_GETLK, &lock) != 0 || lock.l_type == F_UNLCK ||
        lock.l_start != PRESENCE_BYTE) {
        return 0;
    }
    return lock.l_pid > 0 ? lock.l_pid : -1;
}

enum memory_news memory_file_check(struct memory_file *file)
{
    struct stat status;
    if (fstat(file->fd, &status) != 0) {
        return MEMORY_NO_NEWS;
    }
    bool cut_short = restore(file, &status);
    if (status.st_nlink == 0 || cut_short) {
        return status.st_nlink == 0 ? MEMORY_DELETED : MEMORY_TRUNCATED;
    }
    if (file->generation != fork_generation()) {
        retake_lock(file);
    }
    pid_t before = file->host;
    file->host = lock_holder(file->fd);
    if (before == 0 || file->host == before) {
        return MEMORY_NO_NEWS;
    }
    return file->host == 0 ? MEMORY_HOST_GONE : MEMORY_HOST_REPLACED;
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
