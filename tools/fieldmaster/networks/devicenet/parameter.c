/* Items that are parameters of an EDS. */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "networks/devicenet/node.h"
#include "verbs/eds/eds_file.h"

enum {
    IDENTITY_CLASS = 1,
    NOTE_SIZE = 1024,
};

struct access {
    const struct target *target;
    const char *file;
    fm_eds *eds;
    const fm_eds_parameter *parameter;
    const char *value;                       /* NULL for `get` */
    uint8_t data[FM_DEVICENET_MAX_DATA - 1]; /* to be written */
    size_t length;
    struct cli_reply reply;
};

static struct node_path path_of(const fm_eds_parameter *parameter)
{
    return (struct node_path){parameter->class_id, parameter->instance, parameter->attribute};
}

static int find(struct access *access, const char *name, const fm_eds_parameter **parameter)
{
    char message[FM_EDS_MESSAGE_SIZE];
    if (fm_eds_find_parameter(access->eds, name, message, sizeof message, parameter) != FM_OK) {
        return cli_error(CLI_USAGE, "%s: %s", access->file, message);
    }
    if ((*parameter)->class_id == 0 || (*parameter)->attribute > UINT8_MAX) {
        return cli_error(CLI_USAGE, "%s: the path of %s leads to no attribute that can be reached",
                         access->file, (*parameter)->name);
    }
    return CLI_OK;
}

static int encode(struct access *access)
{
    char message[FM_EDS_MESSAGE_SIZE];
    if (access->value == NULL) {
        return CLI_OK;
    }
    if (fm_eds_encode(access->parameter, access->value, access->data, sizeof access->data, message,
                      sizeof message, &access->length) != FM_OK) {
        return cli_error(CLI_USAGE, "%s", message);
    }
    return CLI_OK;
}

/* Whatever can be refused without the bus is refused before joining it. */
static int check_value(struct access *access)
{
    if (access->value != NULL && access->parameter->read_only) {
        return cli_error(CLI_USAGE, "%s is read-only", access->parameter->name);
    }
    return isnan(access->parameter->scale) ? CLI_OK : encode(access);
}

static int join_bus(struct access *access)
{
    return node_join_bus(access->target);
}

static int read_path(struct access *access, struct node_path path)
{
    fm_status status = node_read(access->target, access->target->address, path, &access->reply);
    return status == FM_OK ? CLI_OK : node_fail(&access->reply);
}

/* In another product the same path means something else. */
static int check_identity(struct access *access)
{
    static const char *const names[] = {"vendor", "device type", "product code"};
    const fm_eds_identity *identity = fm_eds_get_identity(access->eds);
    const unsigned expected[] = {identity->vendor, identity->device_type, identity->product_code};
    for (unsigned i = 0; i < CLI_COUNT(expected); i++) {
        int status = read_path(access, (struct node_path){IDENTITY_CLASS, 1, i + 1});
        if (status != CLI_OK) {
            return status;
        }
        int64_t found = -1;
        (void)fm_get_int(access->reply.data, access->reply.length, 0, FM_U16, &found);
        if (found != expected[i]) {
            return cli_error(CLI_FAILED,
                             "%s is for %s %u, but MAC %u has %" PRId64 "; use that node's own EDS",
                             access->file, names[i], expected[i], access->target->address, found);
        }
    }
    return CLI_OK;
}

static int fail_size(const struct access *access, const fm_eds_parameter *parameter)
{
    char path[NODE_PATH_TEXT_SIZE];
    return cli_error(CLI_FAILED,
                     "%s: the node gives %zu bytes, which is no %s as the EDS says; get %s shows "
                     "them",
                     parameter->name, access->reply.length, parameter->type,
                     node_path_text(path, path_of(parameter)));
}

static int read_link(struct access *access, unsigned number)
{
    char name[sizeof "Param4294967295"];
    const fm_eds_parameter *source = NULL;
    (void)snprintf(name, sizeof name, "Param%u", number);
    int status = find(access, name, &source);
    if (status == CLI_OK) {
        status = read_path(access, path_of(source));
    }
    if (status == CLI_OK &&
        fm_eds_set_link(access->eds, source, access->reply.data, access->reply.length) != FM_OK) {
        return fail_size(access, source);
    }
    return status;
}

static int read_links(struct access *access)
{
    const fm_eds_parameter *parameter = access->parameter;
    int status = CLI_OK;
    for (size_t i = 0; status == CLI_OK && i < FM_EDS_LINKS; i++) {
        status = parameter->links[i] != 0 ? read_link(access, parameter->links[i]) : CLI_OK;
    }
    if (status == CLI_OK && isnan(parameter->scale)) {
        return cli_error(CLI_FAILED, "%s cannot be scaled: the node holds a factor of 0 for it",
                         parameter->name);
    }
    return status;
}

static int exchange(struct access *access)
{
    struct node_path path = path_of(access->parameter);
    if (access->value == NULL) {
        return read_path(access, path);
    }
    return node_write_and_read(access->target, path, access->data, access->length, &access->reply);
}

static void name_bits(const struct access *access, char note[NOTE_SIZE])
{
    const char *name = NULL;
    int64_t bit = 0;
    for (size_t i = 0; (name = fm_eds_get_choice(access->parameter, i, &bit)) != NULL; i++) {
        bool set = false;
        size_t used = strlen(note);
        if (fm_get_bit(access->reply.data, access->reply.length, (size_t)bit, &set) == FM_OK &&
            set) {
            (void)snprintf(note + used, NOTE_SIZE - used, "%s%s", used > 0 ? ", " : "", name);
        }
    }
}

static bool is_choice(const fm_eds_parameter *parameter, const char *text)
{
    const char *choice = NULL;
    int64_t value = 0;
    for (size_t i = 0; (choice = fm_eds_get_choice(parameter, i, &value)) != NULL; i++) {
        if (strcmp(choice, text) == 0) {
            return true;
        }
    }
    return false;
}

static int show(struct access *access)
{
    const fm_eds_parameter *parameter = access->parameter;
    const struct cli_reply *reply = &access->reply;
    char text[3 * sizeof reply->data];
    char note[NOTE_SIZE] = "";
    if (fm_eds_format(parameter, reply->data, reply->length, text, sizeof text) ==
        FM_ERR_SIZE_MISMATCH) {
        return fail_size(access, parameter);
    }
    bool in_units = !is_choice(parameter, text) && strncmp(text, "0x", 2) != 0;
    struct node_value value = {
        .label = parameter->name,
        .path = path_of(parameter),
        .data = reply->data,
        .length = reply->length,
        .text = text,
        .unit = in_units ? parameter->unit : "",
        .note = note,
        .number = NAN,
    };
    (void)fm_eds_get_value(parameter, reply->data, reply->length, &value.number);
    if (parameter->kind == FM_EDS_BITS) {
        name_bits(access, note);
    }
    node_print_value(access->target, access->target->address, &value);
    return CLI_OK;
}

int node_access_parameter(const struct target *target, const char *eds, const char *item,
                          const char *value)
{
    static int (*const steps[])(struct access *) = {
        check_value, join_bus, check_identity, read_links, encode, exchange, show,
    };
    struct access access = {.target = target, .file = eds, .value = value};
    int status = eds_file_load(eds, NULL, &access.eds);
    if (status == CLI_OK) {
        status = find(&access, item, &access.parameter);
    }
    for (size_t i = 0; status == CLI_OK && i < CLI_COUNT(steps); i++) {
        status = steps[i](&access);
    }
    fm_eds_free(access.eds);
    return status;
}
