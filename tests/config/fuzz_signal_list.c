/* Any bytes as a signal list: refused in printable words, or signals that stay within their data.
 */
#include <stdlib.h>
#include <string.h>

#include <fieldmaster/sim.h>

#include "config/signal_info.h"
#include "config/signal_list.h"
#include "core/image/signal.h"
#include "support/fuzz.h"

static void exercise(const fm_signal *signal)
{
    uint8_t bytes[16] = {0};
    double value = 0;
    fm_signal_info info = {.size = sizeof info};
    require(fm_signal_get_info(signal, &info) == FM_OK && info.minimum <= info.maximum);
    (void)fm_signal_put_text(signal, bytes, sizeof bytes, info.description);
    (void)fm_signal_put(signal, bytes, sizeof bytes, info.maximum);
    require(fm_signal_get(signal, bytes, sizeof bytes, &value) == FM_OK);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char plant[] = "[network n]\ntype = flnet\ninterface = sim\naddress = 1\n"
                                "[device us]\nnetwork = n\naddress = 1\narea1 = 0+8\n"
                                "[device plc]\nnetwork = n\naddress = 2\narea1 = 8+8\n";
    static struct problems problems;
    struct signal_list_keys keys = {.file = "fuzz.csv", .device = "plc"};
    struct error error;
    fm_master *master = NULL;
    problems.count = 0;
    require(fm_master_create_virtual(&master) == FM_OK);
    require(fm_master_load_text(master, "fuzz.ini", plant, strlen(plant)) == FM_OK);
    if (signal_list_load_bytes(master, &keys, (const char *)data, size, &problems, &error) !=
        FM_OK) {
        require(text_is_printable(error.message));
    } else if (master_check(master, &problems) == FM_OK) {
        require(signals_find_overlaps(master));
        for (size_t i = 0; i < master->signals.count; i++) {
            exercise(master->signals.items[i]);
        }
    }
    for (size_t i = 0; i < size_min(problems.count, PROBLEMS_SHOWN); i++) {
        require(text_is_printable(problems.shown[i].text));
    }
    fm_master_destroy(master);
    return 0;
}
