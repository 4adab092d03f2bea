/*
 * Items on all four networks: their names, their values, and the answers of the devices.
 *
 * An input is a character that chooses the device, an item's name, and after a newline the value to
 * write. The name "?" asks for a discovery. What follows a NUL is damage to the device's frames.
 * fm_item_check() must agree with the call itself, and each reply must come, as text and as JSON.
 */
#include <jansson.h>

#include <fieldmaster/items.h>

#include "support/fuzz.h"

#define DEVICENET(keys)                                                                            \
    "[network n]\ntype = devicenet\ninterface = sim\ninterscan_delay = 200ms\n"                    \
    "[device d]\nnetwork = n\naddress = 5\n" keys
#define PNOZ(keys) "[network n]\ntype = pnoz\ninterface = sim\n" keys "[device d]\nnetwork = n\n"

static const char *const plants[] = {
    DEVICENET("inputs = 4\noutputs = 4\nsim_model = dnet64-extended\neds = " DRIVE_EDS "\n"),
    DEVICENET("inputs = 3\noutputs = 2\nprofile = flow-controller\n"),
    "[network n]\ntype = flnet\ninterface = sim\naddress = 1\nframe_gap = 5ms\n"
    "[device d]\nnetwork = n\naddress = 2\narea1 = 16+2\narea2 = 64+4\n",
    "[network n]\ntype = mechatrolink\ninterface = sim\ncycle = 8ms\ntimeout = 64ms\n"
    "[device d]\nnetwork = n\naddress = 3\nprofile = servo\n",
    PNOZ(""),
    PNOZ("sim_protocol = modbus\n"),
};

#define PATIENCE FM_SECONDS(600)

struct world {
    fm_master *master;
    fm_device *device;
    struct input damages;
    struct damage damage;
    bool replied;
};

static void require_json(const char *text)
{
    json_t *object = json_loads(text, JSON_DECODE_INT_AS_REAL | JSON_ALLOW_NUL, NULL);
    require(json_is_object(object));
    json_decref(object);
}

static void require_printable_lines(const char *text)
{
    char *copy = strdup(text);
    require(copy != NULL);
    for (char *rest = copy; rest != NULL;) {
        require(text_is_printable(strsep(&rest, "\n")));
    }
    free(copy);
}

static void on_finding(const fm_finding *finding, void *user)
{
    (void)user;
    if (finding->json[0] != '\0') {
        require_json(finding->json);
    }
    require_printable_lines(finding->plant);
}

static void on_end(const fm_reply *reply, void *user)
{
    struct world *world = user;
    require(!world->replied && (reply->status == FM_OK || reply->message[0] != '\0'));
    require_printable_lines(reply->message);
    world->replied = true;
    fm_master_break(world->master);
}

static void on_reply(const fm_reply *reply, void *user)
{
    if (reply->status == FM_OK) {
        require_printable_lines(reply->text);
        require_json(reply->json);
    }
    on_end(reply, user);
}

static bool damage_answers(struct packet *packet, void *user)
{
    struct world *world = user;
    if (packet->sender == tap_of(world->device->network->node.port)) {
        return true;
    }
    if (world->damage.count == 0 && world->damages.size > 0) {
        world->damage = take_damage(&world->damages);
    }
    return apply_damage(&world->damage, packet);
}

static void bring_online(const struct world *world)
{
    if (fm_device_state(world->device) != FM_STATE_ONLINE) {
        require(fm_sim_replace(world->device) == FM_OK);
    }
    for (int steps = 0; fm_device_state(world->device) != FM_STATE_ONLINE; steps++) {
        require(steps < 600 && fm_master_run_for(world->master, FM_MS(100)) == FM_OK);
    }
}

static fm_status ask(struct world *world, const char *item, const char *value)
{
    fm_network *network = world->device->network;
    unsigned address = fm_device_address(world->device);
    if (strcmp(item, "?") == 0) {
        return fm_network_discover(network, on_finding, 0, on_end, world, NULL);
    }
    (void)fm_item_get_info(network, address, item, &(fm_item_info){.size = sizeof(fm_item_info)});
    fm_status checked = fm_item_check(network, address, item, value);
    fm_status status = value != NULL
                           ? fm_item_write(network, address, item, value, 0, on_reply, world, NULL)
                           : fm_item_read(network, address, item, 0, on_reply, world, NULL);
    require(status == checked || checked == FM_OK);
    return status;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct world worlds[COUNT_OF(plants)];
    struct input input = {data, size};
    size_t choice = take(&input) % COUNT_OF(plants);
    struct world *world = &worlds[choice];
    if (world->master == NULL) {
        world->master = start_virtual_master(plants[choice]);
        world->device = fm_master_find_device(world->master, "d");
        (void)intrude(world->device->network, damage_answers, world);
        require(fm_master_set_mode(world->master, FM_MODE_RUN) == FM_OK);
    }
    bring_online(world);

    char *item = calloc(1, input.size + 1);
    require(item != NULL);
    for (char *end = item; (*end = (char)take(&input)) != '\0'; end++) {
    }
    char *value = item;
    (void)strsep(&value, "\n");
    world->damages = input;
    world->replied = false;
    if (ask(world, item, value) == FM_OK) {
        require(fm_master_run_for(world->master, PATIENCE) == FM_OK && world->replied);
    }
    world->damages.size = 0;
    world->damage = (struct damage){0};
    free(item);
    return 0;
}
