/* Linked with --wrap=fm_master_create, this runs an unchanged program in virtual time. */
#include <fieldmaster/sim.h>

fm_status create_virtual(struct ev_loop *loop,
                         fm_master **master) __asm__("__wrap_fm_master_create");

fm_status create_virtual(struct ev_loop *loop, fm_master **master)
{
    (void)loop;
    return fm_master_create_virtual(master);
}
