#include "dn311/store/store.h"

static void begin(struct store *store, bool saving)
{
    store->saving = saving;
    store->outcome = (struct error){0};
    store->checksums = (struct store_checksums){0};
    store->phase = store->file.name != NULL ? STORE_WANTED : STORE_DONE;
    if (!store->on_thread) {
        store_work(store);
    }
}

void store_begin_load(struct store *store)
{
    begin(store, false);
}

void store_begin_save(struct store *store, const struct scan_list *list)
{
    store->list = *list;
    begin(store, true);
}

bool store_work(struct store *store)
{
    enum store_phase expected = STORE_WANTED;
    if (!atomic_compare_exchange_strong(&store->phase, &expected, STORE_WORKING)) {
        return false;
    }
    if (store->saving) {
        store_file_save(&store->file, &store->list, &store->outcome);
    } else {
        store_file_load(&store->file, &store->list, &store->checksums, &store->outcome);
    }
    store->phase = STORE_DONE;
    return true;
}

bool store_collect(struct store *store)
{
    enum store_phase expected = STORE_DONE;
    return atomic_compare_exchange_strong(&store->phase, &expected, STORE_IDLE);
}
