#include "core/backend.h"

#include "devicenet/backend.h"
#include "flnet/backend.h"
#include "mechatrolink/backend.h"
#include "pnoz/backend.h"

static const struct backend *const backends[] = {
    &devicenet_backend,
    &flnet_backend,
    &mechatrolink_backend,
    &pnoz_backend,
};

const struct backend *backend_at(size_t index)
{
    return index < COUNT_OF(backends) ? backends[index] : NULL;
}

const struct backend *backend_find(const char *type)
{
    for (size_t i = 0; i < COUNT_OF(backends); i++) {
        if (text_equal(backends[i]->type, type)) {
            return backends[i];
        }
    }
    return NULL;
}
