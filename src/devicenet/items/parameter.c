/*
 * Items that are parameters of an EDS.
 *
 *     check the node's identity --> read the parameters that scale this one --> read or write it
 */
#include <math.h>
#include <string.h>

#include "devicenet/items/item.h"

enum {
    IDENTITY_PARTS = 3, /* attributes 1 to 3 of the Identity object */
    NOTE_SIZE = 1024,
};

static struct dn_item_path path_of(const fm_eds_parameter *parameter)
{
    return (struct dn_item_path){parameter->class_id, parameter->instance, parameter->attribute};
}

static fm_status find(const struct dn_eds_file *file, const char *name,
                      const fm_eds_parameter **parameter, struct error *error)
{
    char message[FM_EDS_MESSAGE_SIZE];
    fm_status status = fm_eds_find_parameter(file->eds, name, message, sizeof message, parameter);
    if (status != FM_OK) {
        return error_set(error, status, "%s: %s", file->path, message);
    }
    if ((*parameter)->class_id == 0 || (*parameter)->attribute > UINT8_MAX) {
        return error_set(error, FM_ERR_INVALID_ARGUMENT,
                         "%s: the path of %s leads to no attribute that can be reached", file->path,
                         (*parameter)->name);
    }
    return FM_OK;
}

/* *source receives the parameter that holds one term of the item's scaling, or NULL if none does.
 */
static fm_status find_link(const struct dn_item *item, size_t term, const fm_eds_parameter **source,
                           struct error *error)
{
    unsigned number = item->parameter.parameter->links[term];
    char name[sizeof "Param4294967295"];
    text_format(name, sizeof name, "Param%u", number);
    *source = NULL;
    return number != 0 ? find(item->parameter.file, name, source, error) : FM_OK;
}

static const fm_eds_parameter *link_of(const struct dn_item *item, size_t term)
{
    const fm_eds_parameter *source = NULL;
    struct error error;
    return find_link(item, term, &source, &error) == FM_OK ? source : NULL;
}

/* Devices and operations share a file, so each gives it its own node's terms before every use. */
static bool apply_links(struct dn_item *item)
{
    const fm_eds_parameter *parameter = item->parameter.parameter;
    for (size_t term = 0; term < FM_EDS_LINKS; term++) {
        const fm_eds_parameter *source = link_of(item, term);
        if (source != NULL) {
            (void)fm_eds_set_link(item->parameter.file->eds, source, item->parameter.links[term],
                                  source->length);
        }
    }
    if (isnan(parameter->scale)) {
        operation_fail(item->operation, FM_ERR_WRONG_STATE,
                       "%s cannot be scaled: the node holds a factor of 0 for it", parameter->name);
    }
    return !isnan(parameter->scale);
}

static fm_status encode(struct dn_item *item, struct error *error)
{
    error->status =
        fm_eds_encode(item->parameter.parameter, item->operation->value, item->data,
                      DN_ITEM_DATA_MAX, error->message, sizeof error->message, &item->length);
    return error->status;
}

static void fail_size(struct dn_item *item, const fm_eds_parameter *parameter, size_t length)
{
    char path[DN_ITEM_PATH_TEXT_SIZE];
    operation_fail(
        item->operation, FM_ERR_SIZE_MISMATCH,
        "%s: the node gives %zu bytes, which is no %s as the EDS says; get %s shows them",
        parameter->name, length, parameter->type, dn_item_path_text(path, path_of(parameter)));
}

static void name_bits(const struct dn_item *item, char note[NOTE_SIZE])
{
    const char *name = NULL;
    int64_t bit = 0;
    for (size_t i = 0; (name = fm_eds_get_choice(item->parameter.parameter, i, &bit)) != NULL;
         i++) {
        bool set = false;
        if (fm_get_bit(item->data, item->length, (size_t)bit, &set) == FM_OK && set) {
            text_append(note, NOTE_SIZE, "%s%s", *note != '\0' ? ", " : "", name);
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

static void show(struct dn_item *item)
{
    const fm_eds_parameter *parameter = item->parameter.parameter;
    char text[DN_ITEM_TEXT_SIZE];
    char note[NOTE_SIZE] = "";
    if (!apply_links(item)) {
        return;
    }
    if (fm_eds_format(parameter, item->data, item->length, text, sizeof text) ==
        FM_ERR_SIZE_MISMATCH) {
        fail_size(item, parameter, item->length);
        return;
    }
    if (strcmp(parameter->type, "SHORT_STRING") == 0) {
        dn_string_text(item->operation->network, item->data, item->length, text, sizeof text);
    }
    bool in_units = !is_choice(parameter, text) && strncmp(text, "0x", 2) != 0;
    struct dn_item_value value = {parameter->name, text, in_units ? parameter->unit : "", note,
                                  NAN};
    (void)fm_eds_get_value(parameter, item->data, item->length, &value.number);
    if (parameter->kind == FM_EDS_BITS) {
        name_bits(item, note);
    }
    dn_item_finish(item, item->operation->address, &value);
}

static void access_value(struct dn_item *item)
{
    struct error error;
    if (!apply_links(item)) {
        return;
    }
    if (dn_item_is_write(item) && encode(item, &error) != FM_OK) {
        operation_fail(item->operation, error.status, "%s", error.message);
    } else {
        dn_item_access(item, show);
    }
}

static void take_link(struct dn_item *item, const fm_reply *reply);

static void read_links_from(struct dn_item *item, size_t term)
{
    for (; term < FM_EDS_LINKS; term++) {
        const fm_eds_parameter *source = link_of(item, term);
        if (source != NULL) {
            item->parameter.next = term;
            dn_item_read(item, item->operation->address, path_of(source), take_link);
            return;
        }
    }
    access_value(item);
}

static void take_link(struct dn_item *item, const fm_reply *reply)
{
    size_t term = item->parameter.next;
    const fm_eds_parameter *source = link_of(item, term);
    if (!dn_item_check(item, reply)) {
        return;
    }
    /* It takes only a number of the right size, which therefore fits below. */
    if (fm_eds_set_link(item->parameter.file->eds, source, reply->data, reply->length) != FM_OK) {
        fail_size(item, source, reply->length);
        return;
    }
    memcpy(item->parameter.links[term], reply->data, reply->length);
    read_links_from(item, term + 1);
}

/* In another product the same path means something else, so a write needs proof of the product. */
static bool check_identity(struct dn_item *item, const fm_reply *reply)
{
    static const char *const names[IDENTITY_PARTS] = {"vendor", "device type", "product code"};
    const struct dn_eds_file *file = item->parameter.file;
    const fm_eds_identity *identity = fm_eds_get_identity(file->eds);
    const unsigned expected[] = {identity->vendor, identity->device_type, identity->product_code};
    size_t part = item->parameter.next;
    if (!dn_item_is_write(item) && dn_item_is_withheld(reply)) {
        operation_warn(item->operation, "the node's %s was not compared with the EDS: %s",
                       names[part], reply->message);
        return true;
    }
    if (!dn_item_check(item, reply)) {
        return false;
    }
    int64_t found = -1;
    (void)fm_get_int(reply->data, reply->length, 0, FM_U16, &found);
    if (found != expected[part]) {
        operation_fail(item->operation, FM_ERR_IDENTITY_MISMATCH,
                       "%s is for %s %u, but MAC %u has %d; use that node's own EDS", file->path,
                       names[part], expected[part], item->operation->address, (int)found);
    }
    return found == expected[part];
}

static void take_identity(struct dn_item *item, const fm_reply *reply);

static void read_identity(struct dn_item *item)
{
    unsigned attribute = DN_IDENTITY_VENDOR + (unsigned)item->parameter.next;
    dn_item_read(item, item->operation->address,
                 (struct dn_item_path){DN_CLASS_IDENTITY, 1, attribute}, take_identity);
}

static void take_identity(struct dn_item *item, const fm_reply *reply)
{
    if (!check_identity(item, reply)) {
        return;
    }
    if (++item->parameter.next < IDENTITY_PARTS) {
        read_identity(item);
    } else {
        read_links_from(item, 0);
    }
}

fm_status dn_parameter_parse(struct dn_item *item, const struct dn_eds_file *file,
                             struct error *error)
{
    item->parameter.file = file;
    item->step = read_identity;
    fm_status status = find(file, item->operation->item, &item->parameter.parameter, error);
    bool linked = false;
    for (size_t term = 0; term < FM_EDS_LINKS && status == FM_OK; term++) {
        const fm_eds_parameter *source = NULL;
        status = find_link(item, term, &source, error);
        linked |= source != NULL;
    }
    if (status != FM_OK) {
        return status;
    }
    const fm_eds_parameter *parameter = item->parameter.parameter;
    item->path = path_of(parameter);
    item->type = number_type_named(parameter->type);
    if (dn_item_is_write(item) && parameter->read_only) {
        return error_set(error, FM_ERR_INVALID_ARGUMENT, "%s is read-only", parameter->name);
    }
    return dn_item_is_write(item) && !linked ? encode(item, error) : FM_OK;
}
