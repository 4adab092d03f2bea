#include "core/backend.h"

#if __has_include("devicenet/backend.h")
#include "devicenet/backend.h"
#endif
#if __has_include("flnet/backend.h")
#include "flnet/backend.h"
#endif
#if __has_include("mechatrolink/backend.h")
#include "mechatrolink/backend.h"
#endif
#if __has_include("pnoz/backend.h")
#include "pnoz/backend.h"
#endif

static const struct backend *const backends[] = {
#if __has_include("devicenet/backend.h")
    &devicenet_backend,
#endif
#if __has_include("flnet/backend.h")
    &flnet_backend,
#endif
#if __has_include("mechatrolink/backend.h")
    &mechatrolink_backend,
#endif
#if __has_include("pnoz/backend.h")
    &pnoz_backend,
#endif
    NULL,
};

const struct backend *backend_at(size_t index)
{
    return index < COUNT_OF(backends) ? backends[index] : NULL;
}

const struct backend *backend_find(const char *type)
{
    const struct backend *backend = NULL;
    for (size_t i = 0; (backend = backend_at(i)) != NULL; i++) {
        if (text_equal(backend->type, type)) {
            break;
        }
    }
    return backend;
}
