/*
 * A link of the application's own, for a MECHATROLINK chip whose command and response buffers are
 * mapped into memory. Here the chip is pretended, and so is one I/O station behind it.
 */
#include <stdio.h>
#include <string.h>

#include <fieldmaster/mechatrolink_link.h>

struct chip {
    uint8_t commands[256][FM_MECHATROLINK_PAYLOAD_MAX];
    uint8_t responses[256][FM_MECHATROLINK_PAYLOAD_MAX];
    unsigned station; /* whose response is to be fetched, or 0 */
    size_t length;
};

/* A real driver maps the card here, and gives it the cycle and the list of stations. */
static fm_status open_chip(void *user, const fm_network *network, int *fd)
{
    memset(user, 0, sizeof(struct chip));
    *fd = -1; /* or the descriptor of its interrupt */
    return fm_network_expected_cycle(network) <= FM_MS(8) ? FM_OK : FM_ERR_BAD_CYCLE;
}

/* A real chip now sends every command. The pretended station echoes its own, with CMDRDY set. */
static fm_status start_cycle(void *user)
{
    struct chip *chip = user;
    memcpy(chip->responses[0x03], chip->commands[0x03], FM_MECHATROLINK_PAYLOAD_MAX);
    chip->responses[0x03][2] = 0x04;
    return FM_OK;
}

static fm_status send_command(void *user, unsigned station, const uint8_t *command, size_t length)
{
    struct chip *chip = user;
    chip->station = station & 0xFF;
    chip->length = length;
    memcpy(chip->commands[chip->station], command, length);
    return FM_OK;
}

static fm_status receive(void *user, fm_mechatrolink_report *report)
{
    struct chip *chip = user;
    if (chip->station != 0) {
        report->news = FM_MECHATROLINK_RESPONSE;
        report->station = chip->station;
        report->length = chip->length;
        memcpy(report->response, chip->responses[chip->station], chip->length);
        chip->station = 0;
    }
    return FM_OK;
}

int main(void)
{
    static struct chip chip;
    static const fm_mechatrolink_link link = {
        .size = sizeof link,
        .open = open_chip,
        .start_cycle = start_cycle,
        .send = send_command,
        .receive = receive,
    };
    fm_master *master = NULL;
    fm_network *network = NULL;
    fm_device *station = NULL;
    char inputs[4] = "";
    if (fm_master_create(NULL, &master) != FM_OK) {
        perror("fm_master_create");
        return 1;
    }
    if (fm_network_add(master, "motion", "mechatrolink", "custom", &network) == FM_OK &&
        fm_network_set(network, "output_timeout", "1s") == FM_OK &&
        fm_mechatrolink_set_link(network, &link, &chip) == FM_OK &&
        fm_device_add(network, "io", 0x03, &station) == FM_OK && fm_master_start(master) == FM_OK) {
        fm_master_set_mode(master, FM_MODE_RUN);
        for (int i = 0; i < 500 && inputs[0] == '\0'; i++) {
            fm_device_write(station, "echo", 4);
            fm_master_run_for(master, FM_MS(10));
            fm_device_read(station, inputs, sizeof inputs, NULL);
        }
        printf("inputs: %.4s\n", inputs);
    } else {
        fprintf(stderr, "%s\n", fm_master_error(master));
    }
    fm_master_destroy(master);
    return inputs[0] == '\0';
}
