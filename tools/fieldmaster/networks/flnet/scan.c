/* scan on FL-net. It only listens unless it is told otherwise. */
#include <netinet/in.h>
#include <stdio.h>
#include <string.h>

#include "networks/flnet/verbs.h"

/* Long enough to hear a node that is alone, which calls every 4.2 s. */
#define LISTEN_LIMIT FM_SECONDS(5)
#define LISTEN_AT_LEAST FM_MS(500)

enum {
    ROTATIONS_TO_HEAR = 3,
    FIRST_MAINTENANCE_NODE = 250,
};

struct survey {
    const struct target *target;
    char ip[INET_ADDRSTRLEN]; /* as it was given, since joining may take another; or "" */
    fm_time began;
    fm_flnet_ring ring;
    unsigned count;
    bool found[FM_FLNET_LAST_NODE + 1];
    fm_flnet_node nodes[FM_FLNET_LAST_NODE + 1];
};

static bool heard_enough(void *user)
{
    const struct survey *survey = user;
    const struct target *target = survey->target;
    unsigned members = flnet_ring(target->network).members;
    cli_progress("Listening: %u node%s", members, cli_plural(members));
    return (target->duration == 0 || target->active) &&
           fm_master_now(target->master) - survey->began >= LISTEN_AT_LEAST &&
           fm_network_stat(target->network, FM_STAT_CYCLES) >= ROTATIONS_TO_HEAR;
}

/* A node gives its names only as it joins, or when it is asked. One that will not say is left so.
 */
static void ask_for_names(const struct target *target, unsigned number, fm_flnet_node *node)
{
    struct cli_reply reply = {0};
    fm_flnet_node told = {.size = sizeof told};
    cli_progress("Asking node %u for its name", number);
    fm_status started = fm_flnet_request(target->network, number, FM_FLNET_READ_PARAMETERS, NULL, 0,
                                         target->duration, cli_on_reply, &reply, &reply.id);
    if (cli_await(target->network, started, &reply) == FM_OK &&
        fm_flnet_parse_parameters(reply.data, reply.length, &told, NULL) == FM_OK) {
        memcpy(node->name, told.name, sizeof told.name);
        memcpy(node->vendor, told.vendor, sizeof told.vendor);
        memcpy(node->model, told.model, sizeof told.model);
    }
}

/* A node that was heard and has since left still belongs to the plant. */
static void collect(struct survey *survey)
{
    const struct target *target = survey->target;
    survey->ring = flnet_ring(target->network);
    for (unsigned number = 1; number <= FM_FLNET_LAST_NODE; number++) {
        fm_flnet_node *node = &survey->nodes[number];
        *node = flnet_node(target->network, number);
        survey->found[number] = (node->joined || node->failed) && number != survey->ring.own_node;
        survey->count += survey->found[number];
        if (survey->found[number] && target->active && !cli_interrupted()) {
            ask_for_names(target, number, node);
        }
    }
}

static void print_deviations(const fm_network *network, const char *margin)
{
    const char *text = fm_flnet_deviation(network, 0);
    cli_print("%s%s\n", margin,
              text == NULL ? "Every header value heard is one that we would send."
                           : "Heard, and not what we would send:");
    for (size_t i = 0; (text = fm_flnet_deviation(network, i)) != NULL; i++) {
        cli_print("%s  %s\n", margin, text);
    }
}

/* The configured number if it is free, otherwise the lowest that is; 0 if the ring is full. */
static unsigned free_number(const struct survey *survey)
{
    int64_t wanted = 0;
    const char *address = fm_network_get(survey->target->network, "address");
    if (cli_parse_integer(address, 1, FIRST_MAINTENANCE_NODE - 1, &wanted) &&
        !survey->found[wanted]) {
        return (unsigned)wanted;
    }
    for (unsigned number = 1; number <= FM_FLNET_LAST_NODE; number++) {
        if (!survey->found[number]) {
            return number;
        }
    }
    return 0;
}

static void print_network_section(const struct survey *survey)
{
    static const char *const kept_keys[] = {"interface", "mode"};
    const fm_network *network = survey->target->network;
    unsigned number = free_number(survey);
    cli_print("[network %s]\ntype = flnet\n", fm_network_name(network));
    for (size_t i = 0; i < CLI_COUNT(kept_keys); i++) {
        const char *value = fm_network_get(network, kept_keys[i]);
        if (value != NULL) {
            cli_print("%s = %s\n", kept_keys[i], value);
        }
    }
    if (survey->ip[0] != '\0') {
        cli_print("ip = %s\n", survey->ip);
    }
    if (number == 0) {
        cli_print("listen_only = yes  ; every node number is taken\n");
    } else {
        cli_print("address = %u  ; free; add a device at this address to send data\n", number);
    }
    if (survey->ring.version == 1) {
        cli_print("version = 1\n");
    }
    fm_time gap = 0;
    for (size_t i = 1; i <= FM_FLNET_LAST_NODE; i++) {
        gap =
            survey->found[i] && survey->nodes[i].frame_gap > gap ? survey->nodes[i].frame_gap : gap;
    }
    cli_print("frame_gap = %lldus\n", (long long)(gap / FM_US(1)));
}

static void print_plant(const struct survey *survey)
{
    const char *name = fm_network_name(survey->target->network);
    print_deviations(survey->target->network, "; ");
    print_network_section(survey);
    for (unsigned number = 1; number <= FM_FLNET_LAST_NODE; number++) {
        const fm_flnet_node *node = &survey->nodes[number];
        if (!survey->found[number]) {
            continue;
        }
        cli_print("\n; %s", node->joined ? flnet_node_state(node) : "left the ring");
        if (node->name[0] != '\0' || node->model[0] != '\0') {
            cli_print(": %s (%s %s)", node->name, node->vendor, node->model);
        }
        /* The name is cut so that the device's own stays within 40 bytes. */
        cli_print("\n[device %.*s-%u]\nnetwork = %s\naddress = %u\narea1 = %u+%u\narea2 = %u+%u\n",
                  (int)cli_fit(name, 12), name, number, name, number, node->area1.start,
                  node->area1.words, node->area2.start, node->area2.words);
    }
}

static json_t *ip_json(uint32_t ip)
{
    return json_sprintf("%u.%u.%u.%u", ip >> 24, ip >> 16 & 0xFF, ip >> 8 & 0xFF, ip & 0xFF);
}

static void print_json(const struct survey *survey)
{
    const fm_network *network = survey->target->network;
    const char *name = fm_network_name(network);
    for (unsigned number = 1; number <= FM_FLNET_LAST_NODE; number++) {
        const fm_flnet_node *node = &survey->nodes[number];
        if (survey->found[number]) {
            json_t *line = json_pack("{s:s, s:s, s:i, s:b, s:o, s:i}", "event", "device", "network",
                                     name, "address", number, "joined", node->joined, "ip",
                                     ip_json(node->ip), "mode", node->mode);
            json_object_update_new(line, flnet_node_json(node));
            cli_print_json(line);
        }
    }
    json_t *deviations = json_array();
    const char *text = NULL;
    for (size_t i = 0; (text = fm_flnet_deviation(network, i)) != NULL; i++) {
        cli_json_append(&deviations, cli_json_text(text));
    }
    cli_print_json(json_pack("{s:s, s:s, s:i, s:i, s:I, s:o}", "event", "ring", "network", name,
                             "nodes", survey->count, "version", survey->ring.version, "rotation_ns",
                             (json_int_t)survey->ring.cycle_last, "deviations", deviations));
}

static void print_summary(const struct survey *survey)
{
    char rotation[CLI_TIME_SIZE];
    cli_print("; %u node%s", survey->count, cli_plural(survey->count));
    if (survey->ring.cycle_last != 0) {
        cli_print(", Version %u, %s a rotation", survey->ring.version,
                  cli_time(rotation, survey->ring.cycle_last));
    }
    cli_print(". %s\n", survey->target->active ? "Found by joining the ring."
                                               : "Found by listening; nothing was sent.");
}

static int report_silence(const struct target *target)
{
    const char *message = NULL;
    if (fm_flnet_deviation(target->network, 0) != NULL && !target->json) {
        print_deviations(target->network, "; ");
    }
    if (fm_network_error(target->network, &message) == FM_ERR_LINK_DOWN) {
        return cli_error(CLI_FAILED, "%s", message);
    }
    return cli_error(CLI_FAILED,
                     "no FL-net node was heard on %s; check the cable, that this host has an "
                     "address in the nodes' subnet, and that no firewall blocks UDP ports 55000 to "
                     "55002",
                     fm_network_get(target->network, "interface"));
}

/* The listing is itself a plant file, so --plant changes nothing. */
int flnet_scan(const struct target *target)
{
    struct survey survey = {.target = target};
    const char *ip = fm_network_get(target->network, "ip");
    snprintf(survey.ip, sizeof survey.ip, "%s", ip != NULL ? ip : "");
    int status = target->active ? flnet_join(target) : flnet_listen(target);
    if (status != CLI_OK) {
        return status;
    }
    survey.began = fm_master_now(target->master);
    cli_run(target->master, target->duration != 0 ? target->duration : LISTEN_LIMIT, heard_enough,
            &survey);
    collect(&survey);
    cli_progress_end();
    if (target->json) {
        print_json(&survey);
    }
    if (survey.count == 0) {
        return report_silence(target);
    }
    if (!target->json) {
        print_summary(&survey);
        print_plant(&survey);
    }
    return CLI_OK;
}
