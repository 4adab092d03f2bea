/*
 * One item that is being read or written.
 *
 * Each kind of item has a parse function, which refuses whatever can be refused without the bus and
 * names the first step. A step sends one request and names the function that takes its reply; that
 * function sends the next request or ends the operation. A write of an attribute, for example:
 *
 *     parse --> (network online) --> write --> read back --> show
 */
#ifndef FM_DEVICENET_ITEMS_ITEM_H
#define FM_DEVICENET_ITEMS_ITEM_H

#include <fieldmaster/eds.h>

#include "devicenet/config.h"
#include "devicenet/items/eds_files.h"
#include "util/number_type.h"

enum {
    DN_ITEM_DATA_MAX = FM_DEVICENET_MAX_DATA - 1,
    DN_ITEM_TEXT_SIZE = 3 * FM_DEVICENET_MAX_DATA, /* any value, even as hex with spaces */
    DN_ITEM_PATH_TEXT_SIZE = 24,
};

struct dn_item_path {
    unsigned class_id;
    unsigned instance;
    unsigned attribute; /* or the code of a service */
};

struct dn_item;
typedef void (*dn_item_step_fn)(struct dn_item *item);
typedef void (*dn_item_reply_fn)(struct dn_item *item, const fm_reply *reply);

enum dn_attribute_form {
    DN_ATTRIBUTE_UNTYPED,
    DN_ATTRIBUTE_NUMBER,
    DN_ATTRIBUTE_STRING,
    DN_ATTRIBUTE_HEX,
};

struct dn_item {
    struct operation *operation;
    dn_item_step_fn step;      /* what the operation's next step() does */
    dn_item_reply_fn on_reply; /* takes the reply to the open request */
    dn_item_step_fn show;      /* ends dn_item_access() */

    struct dn_item_path path;
    const struct number_type *type;      /* or NULL if it is no number */
    uint8_t data[FM_DEVICENET_MAX_DATA]; /* to be written; in the end, what the node holds */
    size_t length;

    union {
        enum dn_attribute_form form;
        struct {
            const struct dn_eds_file *file;
            const fm_eds_parameter *parameter;
            size_t next; /* the identity attribute or the scaling link that is being read */
            uint8_t links[FM_EDS_LINKS][NUMBER_SIZE_MAX];
        } parameter;
        struct {
            bool serial_known;
            uint8_t serial[4];
            unsigned attempts;
        } move;
    };
};

/* A value as it is reported. */
struct dn_item_value {
    const char *label;
    const char *text;
    const char *unit; /* or "" */
    const char *note; /* for people only, or "" */
    double number;    /* or NaN */
};

static inline bool dn_item_is_write(const struct dn_item *item)
{
    return item->operation->kind == OPERATION_WRITE;
}

static inline unsigned dn_own_address(const fm_network *network)
{
    return ((const struct dn_network_config *)network->config)->address;
}

/* Splits "CLASS/INSTANCE/REST" in place. Returns REST, or NULL if the text is not of that form. */
char *dn_item_parse_path(char *text, struct dn_item_path *path);
bool dn_item_parse_number(const char *text, unsigned maximum, unsigned *number);

/* Writes and returns "1/1/7" or "0x2A/1/8". */
const char *dn_item_path_text(char text[DN_ITEM_PATH_TEXT_SIZE], struct dn_item_path path);

/* Each sends one request. `then` gets its reply, also one that failed. */
void dn_item_read(struct dn_item *item, unsigned address, struct dn_item_path path,
                  dn_item_reply_fn then);
void dn_item_write(struct dn_item *item, dn_item_reply_fn then);
void dn_item_request(struct dn_item *item, dn_item_reply_fn then);

/* Whether the request succeeded. If not, the operation has failed with it. */
bool dn_item_check(struct dn_item *item, const fm_reply *reply);

/* Whether the node is there, but refused the question or left it unanswered. */
bool dn_item_is_withheld(const fm_reply *reply);

/* Takes the reply's data as the item's. */
void dn_item_keep(struct dn_item *item, const fm_reply *reply);

/* Reads the item's path, or writes it and reads it back; then calls show(). */
void dn_item_access(struct dn_item *item, dn_item_step_fn show);

/* Ends the operation with the item's data, as a value of the node at that address. */
void dn_item_finish(struct dn_item *item, unsigned address, const struct dn_item_value *value);

void dn_item_describe(const struct dn_item *item, fm_item_info *info);

/* The kinds of item. */
fm_status dn_attribute_parse(struct dn_item *item, struct error *error);
fm_status dn_parameter_parse(struct dn_item *item, const struct dn_eds_file *file,
                             struct error *error);
fm_status dn_address_parse(struct dn_item *item, struct error *error);
fm_status dn_bitrate_parse(struct dn_item *item, struct error *error);
fm_status dn_service_parse(struct dn_item *item, struct error *error);

#endif
