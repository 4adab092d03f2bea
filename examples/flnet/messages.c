/*
 * Exchanges common memory and messages with node 2. It reads the node's profile, writes two words
 * at address 0x100 of its word space and reads them back, and sends it a transparent message.
 * Meanwhile other nodes may read our cycle count at word address 0.
 *
 *     example-flnet-messages INTERFACE | sim
 */
#include <stdio.h>

#include <fieldmaster/flnet.h>

enum {
    OUR_NODE = 10,
    PEER = 2,
    SCRATCH_ADDRESS = 0x100,
    GREETING_CODE = 10000,
};

struct application {
    fm_master *master;
    fm_network *network;
    fm_device *me;
    uint8_t cycles[4]; /* both our area 1 and the memory that we serve */
    int open_requests;
    int failures;
};

static void on_cycle(fm_network *network, void *user)
{
    struct application *application = user;
    fm_put_int(application->cycles, sizeof application->cycles, 0, FM_U32,
               fm_network_stat(network, FM_STAT_CYCLES) & UINT32_MAX);
    fm_device_write(application->me, application->cycles, sizeof application->cycles);
}

static void on_message(const fm_flnet_message *message, void *user)
{
    (void)user;
    printf("node %u sent message %u with %zu bytes\n", message->source, message->code,
           message->length);
}

static void on_done(const fm_reply *reply, void *user)
{
    struct application *application = user;
    if (reply->status != FM_OK) {
        fprintf(stderr, "%s\n", reply->message);
        application->failures++;
    }
    if (--application->open_requests == 0) {
        fm_master_break(application->master);
    }
}

static void on_profile(const fm_reply *reply, void *user)
{
    fm_flnet_profile profile = {.size = sizeof profile};
    if (reply->status == FM_OK &&
        fm_flnet_parse_profile(reply->data, reply->length, &profile) == FM_OK) {
        printf("node %d is a %s %s\n", PEER, profile.vendor, profile.model);
    }
    on_done(reply, user);
}

static void on_words(const fm_reply *reply, void *user)
{
    int64_t word = 0;
    for (size_t at = 0; reply->status == FM_OK &&
                        fm_get_int(reply->data, reply->length, at, FM_U16, &word) == FM_OK;
         at += 2) {
        printf("word 0x%zX = 0x%04X\n", SCRATCH_ADDRESS + at / 2, (unsigned)word);
    }
    on_done(reply, user);
}

static void count(struct application *application, fm_status started)
{
    if (started == FM_OK) {
        application->open_requests++;
    } else {
        fprintf(stderr, "%s\n", fm_master_error(application->master));
        application->failures++;
    }
}

/* Requests wait until we are in the ring, and those to one node go in order. */
static void converse(struct application *application)
{
    static const uint8_t words[] = {0x34, 0x12, 0xCD, 0xAB};
    const fm_time timeout = FM_SECONDS(10);
    fm_network *network = application->network;

    count(application, fm_flnet_request(network, PEER, FM_FLNET_READ_PROFILE, NULL, 0, timeout,
                                        on_profile, application, NULL));
    count(application, fm_flnet_write(network, PEER, FM_FLNET_WORDS, SCRATCH_ADDRESS, words,
                                      sizeof words, timeout, on_done, application, NULL));
    count(application, fm_flnet_send(network, PEER, GREETING_CODE, "hello", 5, timeout, on_done,
                                     application, NULL));
    count(application, fm_flnet_read(network, PEER, FM_FLNET_WORDS, SCRATCH_ADDRESS, sizeof words,
                                     timeout, on_words, application, NULL));
    if (application->open_requests > 0) {
        fm_master_run(application->master);
    }

    uint8_t theirs[2];
    fm_status validity = fm_flnet_get_memory(network, 1, 16, theirs, sizeof theirs);
    printf("area 1 word 16 = %u (%s)\n", theirs[0] | theirs[1] << 8,
           validity == FM_OK ? "valid" : "not valid");
}

static bool set_up(struct application *application, const char *interface)
{
    fm_device *robot = NULL;
    fm_master_on_cycle(application->master, on_cycle, application);
    return fm_network_add(application->master, "cell", "flnet", interface, &application->network) ==
               FM_OK &&
           fm_network_set_int(application->network, "address", OUR_NODE) == FM_OK &&
           fm_network_set(application->network, "output_timeout", "1s") == FM_OK &&
           fm_device_add(application->network, "me", OUR_NODE, &application->me) == FM_OK &&
           fm_device_set(application->me, "area1", "0+2") == FM_OK &&
           fm_device_add(application->network, "robot", PEER, &robot) == FM_OK &&
           fm_device_set(robot, "area1", "16+2") == FM_OK &&
           fm_flnet_serve(application->network, FM_FLNET_WORDS, 0, application->cycles,
                          sizeof application->cycles, false) == FM_OK &&
           fm_flnet_on_message(application->network, on_message, NULL) == FM_OK &&
           fm_master_start(application->master) == FM_OK &&
           fm_master_set_mode(application->master, FM_MODE_RUN) == FM_OK;
}

int main(int argc, char **argv)
{
    struct application application = {0};
    if (argc != 2) {
        fprintf(stderr, "usage: %s INTERFACE | sim\n", argv[0]);
        return 2;
    }
    if (fm_master_create(NULL, &application.master) != FM_OK) {
        perror("fm_master_create");
        return 1;
    }
    if (set_up(&application, argv[1])) {
        converse(&application);
    } else {
        fprintf(stderr, "%s\n", fm_master_error(application.master));
        application.failures++;
    }
    fm_master_destroy(application.master);
    return application.failures == 0 ? 0 : 1;
}
