#include "core/post.h"

#include "core/master.h"

void posts_init(struct posts *posts)
{
    for (unsigned i = 0; i < POST_QUEUE_SIZE; i++) {
        posts->slots[i].turn = i;
    }
}

fm_status fm_master_post(fm_master *master, fm_post_fn function, void *user)
{
    struct posts *posts = &master->posts;
    unsigned number = posts->claimed;
    struct post *slot = NULL;
    do {
        slot = &posts->slots[number % POST_QUEUE_SIZE];
        if ((int)(slot->turn - number) < 0) {
            return FM_ERR_BUSY; /* it still holds the post of one round before */
        }
    } while (!atomic_compare_exchange_weak(&posts->claimed, &number, number + 1));
    slot->function = function;
    slot->user = user;
    slot->turn = number + 1;
    loop_ring(&master->loop);
    return FM_OK;
}

void posts_run(fm_master *master)
{
    struct posts *posts = &master->posts;
    /* Later ones ring the doorbell, so a function that posts itself cannot hold the loop. */
    for (unsigned end = posts->claimed; posts->taken != end;) {
        struct post *slot = &posts->slots[posts->taken % POST_QUEUE_SIZE];
        if (slot->turn != posts->taken + 1) {
            return; /* its thread was interrupted, and rings when it has finished */
        }
        fm_post_fn function = slot->function;
        void *user = slot->user;
        slot->turn = posts->taken++ + POST_QUEUE_SIZE;
        function(master, user);
    }
}
