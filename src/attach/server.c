#include "core/master.h"

fm_status attach_start(fm_master *master)
{
    (void)master;
    return FM_OK;
}
