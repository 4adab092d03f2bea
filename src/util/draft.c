#include "util/draft.h"

#include <errno.h>
#include <unistd.h>

int draft_open(struct draft *draft, const char *path)
{
    int length = snprintf(draft->name, sizeof draft->name, "%s.%ld.new", path, (long)getpid());
    if (length < 0 || (size_t)length >= sizeof draft->name) {
        return ENAMETOOLONG;
    }
    draft->path = path;
    draft->stream = fopen(draft->name, "wxe");
    return draft->stream != NULL ? 0 : errno;
}

int draft_close(struct draft *draft, bool keep)
{
    FILE *stream = draft->stream;
    int number = 0;
    if (keep && (fflush(stream) != 0 || ferror(stream) != 0 || fsync(fileno(stream)) != 0)) {
        number = errno != 0 ? errno : EIO;
    }
    bool closed = fclose(stream) == 0;
    if (keep && number == 0 && (!closed || rename(draft->name, draft->path) != 0)) {
        number = errno;
    }
    if (!keep || number != 0) {
        (void)unlink(draft->name);
    }
    return number;
}
