#include "verbs/backup/device_items.h"

#include <string.h>

#include <fieldmaster/items.h>

#include "util/parse.h"
#include "verbs/eds/eds_file.h"

enum {
    PATH_PARTS = 3,
};

struct answer {
    fm_master *master;
    bool done;
    struct error error;
    struct backup_value value;
    bool wants_json;
    json_t *json;
};

static int load_eds(struct device_items *device)
{
    const struct target *target = &device->target;
    const char *path = target->eds != NULL ? target->eds : fm_network_get(target->network, "eds");
    const char *encoding = NULL;
    if (path == NULL && target->device != NULL) {
        path = fm_device_get(target->device, "eds");
        encoding = fm_device_get(target->device, "eds_encoding");
    }
    if (encoding == NULL) {
        encoding = fm_network_get(target->network, "eds_encoding");
    }
    return path != NULL ? eds_file_load(path, encoding, &device->eds) : CLI_OK;
}

int device_items_open(struct device_items *device, const struct cli_list *operands)
{
    struct target *target = &device->target;
    const char *const *words = NULL;
    int status = commission_open_device(operands, 1, "FILE", target, &words);
    if (status != CLI_OK) {
        return status;
    }
    const char *type = fm_network_type(target->network);
    device->file = words[0];
    device->is_devicenet = strcmp(type, "devicenet") == 0;
    if (!device->is_devicenet && strcmp(type, "mechatrolink") != 0) {
        return cli_error(CLI_USAGE, "backups are for DeviceNet and MECHATROLINK, not %s", type);
    }
    if (!device->is_devicenet && target->eds != NULL) {
        return cli_error(CLI_USAGE, "--eds is for DeviceNet, not %s", type);
    }
    if (fm_network_set_commissioning(target->network, FM_COMMISSIONING_ACTIVE) != FM_OK ||
        fm_master_check(target->master) != FM_OK ||
        fm_item_check(target->network, target->address, "identity", NULL) != FM_OK) {
        return cli_error(CLI_USAGE, "%s", fm_master_error(target->master));
    }
    status = device->is_devicenet ? load_eds(device) : CLI_OK;
    if (status == CLI_OK && target->eds != NULL &&
        (fm_network_set(target->network, "eds", target->eds) != FM_OK ||
         fm_master_check(target->master) != FM_OK)) {
        return cli_error(CLI_USAGE, "%s", fm_master_error(target->master));
    }
    return status;
}

void device_items_close(struct device_items *device)
{
    cli_progress_end();
    fm_eds_free(device->eds);
    fm_master_destroy(device->target.master);
}

/* What may be saved. */

static bool parse_path(const char *item, int64_t path[PATH_PARTS])
{
    char copy[BACKUP_ITEM_SIZE];
    text_format(copy, sizeof copy, "%.*s", (int)strcspn(item, ":"), item);
    char *rest = copy;
    for (size_t i = 0; i < PATH_PARTS; i++) {
        if (rest == NULL || !parse_integer_in(strsep(&rest, "/"), 0, UINT16_MAX, &path[i])) {
            return false;
        }
    }
    return true;
}

static const fm_eds_parameter *find_in_eds(const struct device_items *device, const char *item)
{
    int64_t path[PATH_PARTS];
    const fm_eds_parameter *parameter = NULL;
    if (device->eds == NULL || !parse_path(item, path)) {
        return NULL;
    }
    for (size_t i = 0; (parameter = fm_eds_get_parameter(device->eds, i)) != NULL; i++) {
        if (parameter->class_id == path[0] && parameter->instance == path[1] &&
            parameter->attribute == path[2]) {
            break;
        }
    }
    return parameter;
}

fm_item_info device_items_info(const struct device_items *device, const char *item)
{
    fm_item_info info = {.size = sizeof info, .type = ""};
    (void)fm_item_get_info(device->target.network, device->target.address, item, &info);
    return info;
}

fm_status device_items_check(const struct device_items *device,
                             const struct backup_parameter *parameter, struct error *error)
{
    const struct target *target = &device->target;
    const char *item = parameter->item;
    /* A path, or a number after its store: a bare number would be the volatile copy. */
    bool is_explicit = (*item >= '0' && *item <= '9') == device->is_devicenet;
    fm_item_info info = {.size = sizeof info};
    if (is_explicit && fm_item_get_info(target->network, target->address, item, &info) != FM_OK) {
        return error_set(error, FM_ERR_BAD_FILE, "%s", fm_master_error(target->master));
    }
    if (!info.is_parameter) {
        return error_set(error, FM_ERR_BAD_FILE, "%s is not %s", item,
                         device->is_devicenet
                             ? "CLASS/INSTANCE/ATTRIBUTE"
                             : "a parameter: stored, common-stored, parameter or common");
    }
    if (info.is_bus_setting) {
        return error_set(error, FM_ERR_BAD_FILE,
                         "%s is a MAC ID or a bit rate, which a backup never holds; set changes it",
                         item);
    }
    return FM_OK;
}

bool device_items_explain(const struct device_items *device,
                          const struct backup_parameter *parameter,
                          const struct backup_value *value, char text[BACKUP_TEXT_SIZE])
{
    const fm_eds_parameter *described = find_in_eds(device, parameter->item);
    double number = 0;
    if (described == NULL ||
        fm_eds_format(described, value->data, value->length, text, BACKUP_TEXT_SIZE) != FM_OK) {
        return false;
    }
    if (*described->unit != '\0' && text_after(text, "0x") == NULL && parse_real(text, &number)) {
        text_append(text, BACKUP_TEXT_SIZE, " %s", described->unit);
    }
    return true;
}

/* Requests. */

static void on_reply(const fm_reply *reply, void *user)
{
    struct answer *answer = user;
    answer->done = true;
    fm_master_break(answer->master);
    error_set(&answer->error, reply->status, "%s", reply->message);
    if (reply->length > sizeof answer->value.data) {
        error_set(&answer->error, FM_ERR_SIZE_MISMATCH, "the value is too long to be written back");
    } else if (reply->status == FM_OK) {
        answer->value.length = reply->length;
        memcpy(answer->value.data, reply->data, reply->length);
        answer->json = answer->wants_json ? json_loads(reply->json, 0, NULL) : NULL;
    }
}

/* A NULL value reads. */
static fm_status ask(const struct target *target, const char *item, const char *value,
                     struct answer *answer)
{
    fm_request_id id = 0;
    if (cli_interrupted()) {
        return error_set(&answer->error, FM_ERR_WRONG_STATE, "interrupted");
    }
    fm_status started = value != NULL ? fm_item_write(target->network, target->address, item, value,
                                                      target->duration, on_reply, answer, &id)
                                      : fm_item_read(target->network, target->address, item,
                                                     target->duration, on_reply, answer, &id);
    if (started != FM_OK) {
        return error_set(&answer->error, started, "%s", fm_master_error(target->master));
    }
    cli_await(target->network, id, &answer->done);
    return answer->error.status;
}

fm_status device_items_read(const struct device_items *device, const char *item,
                            struct backup_value *value, struct error *error)
{
    /* On DeviceNet as bytes, since a node may have another size than its EDS says. */
    char name[BACKUP_ITEM_SIZE + sizeof ":hex"];
    text_format(name, sizeof name, "%.*s%s",
                (int)(device->is_devicenet ? strcspn(item, ":") : strlen(item)), item,
                device->is_devicenet ? ":hex" : "");
    struct answer answer = {.master = device->target.master};
    cli_progress("reading %s", item);
    ask(&device->target, name, NULL, &answer);
    *value = answer.value;
    *error = answer.error;
    return error->status;
}

fm_status device_items_write(const struct device_items *device,
                             const struct backup_parameter *parameter, struct error *error)
{
    char text[BACKUP_TEXT_SIZE];
    struct answer answer = {.master = device->target.master};
    cli_progress("writing %s", parameter->item);
    ask(&device->target, parameter->item, backup_value_text(parameter, &parameter->value, text),
        &answer);
    *error = answer.error;
    return error->status;
}

bool device_items_can_go_on(fm_status status)
{
    return status == FM_OK || status == FM_ERR_REFUSED || status == FM_ERR_TIMEOUT ||
           status == FM_ERR_UNSUPPORTED || status == FM_ERR_SIZE_MISMATCH;
}

/* The identity. */

int device_items_connect(struct device_items *device)
{
    struct answer answer = {.master = device->target.master, .wants_json = true};
    int status = cli_start(device->target.master);
    if (status != CLI_OK) {
        return status;
    }
    cli_progress("reading the identity");
    if (ask(&device->target, "identity", NULL, &answer) != FM_OK || answer.json == NULL) {
        return cli_error(CLI_FAILED, "%s",
                         answer.error.status != FM_OK ? answer.error.message : "out of memory");
    }
    for (size_t i = 0; i < BACKUP_KEYS; i++) {
        const json_t *part = json_object_get(answer.json, backup_key_names[i]);
        device->identity.known[i] = json_is_integer(part);
        device->identity.values[i] = (uint32_t)json_integer_value(part);
    }
    text_format(device->name, sizeof device->name, "%s", cli_text_at(answer.json, "name"));
    json_decref(answer.json);
    return CLI_OK;
}

int device_items_match(const struct device_items *device, const struct backup_identity *expected,
                       const char *source)
{
    const struct backup_identity *found = &device->identity;
    for (size_t i = 0; i < BACKUP_KEYS; i++) {
        bool is_product = i < BACKUP_MAJOR_REVISION;
        if (is_product && found->known[i] && !expected->known[i]) {
            return cli_error(CLI_USAGE, "%s lacks its %s, so the device cannot be checked", source,
                             backup_key_names[i]);
        }
        if (!expected->known[i] || expected->values[i] == found->values[i]) {
            continue;
        }
        if (is_product) {
            return cli_error(CLI_FAILED,
                             "%s is for %s %u, but the device has %u; nothing was changed", source,
                             backup_key_names[i], expected->values[i], found->values[i]);
        }
        cli_warn("%s is for %s %u, and the device has %u", source, backup_key_names[i],
                 expected->values[i], found->values[i]);
    }
    return CLI_OK;
}
