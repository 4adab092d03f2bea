#include "dn311/store/store_file.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    DAMAGED_COPIES_MAX = 999,
    SUFFIX_MAX = sizeof ".damaged-999",
    PERMISSIONS = 0777,
};

static fm_status refuse(const char *path, const char *cause, struct error *error)
{
    return error_set(error, FM_ERR_BAD_FILE, "cannot use %s as the store: %s", path, cause);
}

fm_status store_file_open(struct store_file *file, const char *path, struct error *error)
{
    char target[PATH_MAX];
    struct stat status;
    if (stat(path, &status) == 0 && !S_ISREG(status.st_mode)) {
        return refuse(path, "it is not a regular file", error);
    }
    /* A symbolic link is followed once, here, so that saving does not replace the link. */
    if (realpath(path, target) == NULL) {
        if (errno != ENOENT || *path == '\0' || path[strlen(path) - 1] == '/') {
            return refuse(path, strerror(errno), error);
        }
        snprintf(target, sizeof target, "%s", path);
    }
    const char *slash = strrchr(target, '/');
    const char *name = slash != NULL ? slash + 1 : target;
    if (strlen(name) + SUFFIX_MAX > NAME_MAX) {
        return refuse(path, strerror(ENAMETOOLONG), error);
    }

    *file = (struct store_file){.folder = -1, .name = strdup(name), .path = strdup(path)};
    if (file->name == NULL || file->path == NULL) {
        return error_set(error, FM_ERR_NO_MEMORY, "out of memory");
    }
    file->folder = open(dirname(target), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    return file->folder >= 0 ? FM_OK : refuse(path, strerror(errno), error);
}

void store_file_close(struct store_file *file)
{
    if (file->name != NULL && file->folder >= 0) {
        close(file->folder);
    }
    free(file->name);
    free(file->path);
    *file = (struct store_file){0};
}

bool store_file_is(const struct store_file *file, int fd)
{
    struct stat store;
    struct stat other;
    return fstatat(file->folder, file->name, &store, 0) == 0 && fstat(fd, &other) == 0 &&
           store.st_dev == other.st_dev && store.st_ino == other.st_ino;
}

/* Reads until the end of the file or of the room. False leaves errno. */
static bool read_all(int fd, uint8_t *bytes, size_t room, size_t *size)
{
    while (*size < room) {
        ssize_t count = read(fd, bytes + *size, room - *size);
        if (count > 0) {
            *size += (size_t)count;
        } else if (count == 0) {
            break;
        } else if (errno != EINTR) {
            return false;
        }
    }
    return true;
}

static bool write_all(int fd, const uint8_t *bytes, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t count = write(fd, bytes + done, size - done);
        if (count >= 0) {
            done += (size_t)count;
        } else if (errno != EINTR) {
            return false;
        }
    }
    return true;
}

fm_status store_file_load(const struct store_file *file, struct scan_list *list,
                          struct store_checksums *checksums, struct error *error)
{
    uint8_t bytes[STORE_SIZE_MAX + 1];
    size_t size = 0;
    struct error cause = {0};
    *list = (struct scan_list){0};
    int fd = openat(file->folder, file->name, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0 && errno == ENOENT) {
        return FM_OK;
    }
    if (fd < 0 || !read_all(fd, bytes, sizeof bytes, &size)) {
        error_set(&cause, FM_ERR_SYSTEM, "%s", strerror(errno));
    } else {
        *checksums = store_checksums_of(bytes, size);
        store_decode(bytes, size, list, &cause);
    }
    if (fd >= 0) {
        close(fd);
    }
    if (cause.status != FM_OK) {
        error_set(error, cause.status, "the store %s is %s: %s", file->path,
                  cause.status == FM_ERR_BAD_FILE ? "damaged" : "unreadable", cause.message);
    }
    return cause.status;
}

/* Puts the bytes on the disk under a name of their own. False leaves errno. */
static bool write_draft(const struct store_file *file, const char *draft, const uint8_t *bytes,
                        size_t size)
{
    unlinkat(file->folder, draft, 0);
    int fd = openat(file->folder, draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (fd < 0) {
        return false;
    }
    struct stat old;
    if (fstatat(file->folder, file->name, &old, 0) == 0) {
        fchmod(fd, old.st_mode & PERMISSIONS); /* not every file system has them */
    }
    bool written = write_all(fd, bytes, size) && fsync(fd) == 0;
    int cause = errno;
    close(fd);
    errno = cause;
    return written;
}

/* Moves the file to the first free name, and says so in the error. False leaves errno. */
static bool keep_damaged(const struct store_file *file, struct error *error)
{
    for (int copy = 1; copy <= DAMAGED_COPIES_MAX; copy++) {
        char name[NAME_MAX + 1];
        snprintf(name, sizeof name, "%s.damaged-%d", file->name, copy);
        if (faccessat(file->folder, name, F_OK, 0) != 0) {
            error_set(error, FM_OK, "the damaged store %s is kept as %s", file->path, name);
            return renameat(file->folder, file->name, file->folder, name) == 0;
        }
    }
    errno = EEXIST;
    return false;
}

fm_status store_file_save(const struct store_file *file, const struct scan_list *list,
                          struct error *error)
{
    struct scan_list old;
    uint8_t old_bytes[STORE_SIZE_MAX];
    uint8_t bytes[STORE_SIZE_MAX];
    size_t size = store_encode(list, bytes);
    bool damaged = store_file_load(file, &old, &(struct store_checksums){0}, error) != FM_OK;
    *error = (struct error){0};
    if (!damaged && store_encode(&old, old_bytes) == size && memcmp(old_bytes, bytes, size) == 0) {
        return FM_OK;
    }

    char draft[NAME_MAX + 1];
    snprintf(draft, sizeof draft, "%s.new", file->name);
    if (!write_draft(file, draft, bytes, size) || (damaged && !keep_damaged(file, error)) ||
        renameat(file->folder, draft, file->folder, file->name) != 0) {
        error_set(error, FM_ERR_SYSTEM, "cannot write the store %s: %s", file->path,
                  strerror(errno));
        unlinkat(file->folder, draft, 0);
        return error->status;
    }
    /* The new list is in place whether or not the file system can flush a folder. */
    fsync(file->folder);
    return FM_OK;
}
