/* An item's name, and after a newline its value, checked and then tried on a simulated servo. */
#include <stdlib.h>
#include <string.h>

#include <fieldmaster/items.h>
#include <fieldmaster/sim.h>

static const char plant[] = "[network line]\ntype = mechatrolink\ninterface = sim\n"
                            "[device axis]\nnetwork = line\naddress = 3\nprofile = servo\n";

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void require(bool condition)
{
    if (!condition) {
        abort();
    }
}

static void on_reply(const fm_reply *reply, void *user)
{
    require(reply->status != FM_OK || (reply->text[0] != '\0' && reply->json[0] == '{'));
    fm_master_break(user);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static fm_master *master;
    if (master == NULL) {
        require(fm_master_create_virtual(&master) == FM_OK &&
                fm_master_load_text(master, "plant.ini", plant, sizeof plant - 1) == FM_OK &&
                fm_master_start(master) == FM_OK);
    }
    fm_network *network = fm_master_network(master, 0);
    char *item = calloc(1, size + 1);
    require(item != NULL);
    char *value = size > 0 ? memcpy(item, data, size) : item;
    (void)strsep(&value, "\n");

    fm_status checked = fm_item_check(network, 3, item, value);
    require(checked == (value != NULL
                            ? fm_item_write(network, 3, item, value, 0, on_reply, master, NULL)
                            : fm_item_read(network, 3, item, 0, on_reply, master, NULL)));
    require(checked != FM_OK || fm_master_run(master) == FM_OK);
    free(item);
    return 0;
}
