/* The answers that every node gives about itself, be it the scanner or a slave. */
#ifndef FM_DEVICENET_MESSAGING_OBJECTS_H
#define FM_DEVICENET_MESSAGING_OBJECTS_H

#include "devicenet/codec/codec.h"

/* A server's answer in the making. dn_reply_begin() makes it a success without data. */
struct dn_reply {
    uint8_t general;
    uint8_t additional;
    size_t length;
    uint8_t data[FM_DEVICENET_MAX_DATA];
};

void dn_reply_begin(struct dn_reply *reply);
void dn_reply_refuse(struct dn_reply *reply, uint8_t general, uint8_t additional);

/* These append. What does not fit turns the reply into a refusal. */
void dn_reply_bytes(struct dn_reply *reply, const void *bytes, size_t length);
void dn_reply_number(struct dn_reply *reply, uint32_t value, size_t width);

/* The response to a request for that service. Its data points into the reply. */
struct dn_response dn_reply_response(const struct dn_reply *reply, uint8_t service);

/* Refuses, and returns false, unless this is a well-formed Get or Set_Attribute_Single. */
bool dn_require_attribute(const struct dn_request *request, struct dn_reply *reply);

/* Takes the value of a Set_Attribute_Single, or refuses it if it is not width (1, 2, 4) bytes. */
bool dn_take_number(const struct dn_request *request, size_t width, uint32_t *value,
                    struct dn_reply *reply);

struct dn_identity {
    uint16_t vendor;
    uint16_t device_type;
    uint16_t product_code;
    uint8_t major_revision;
    uint8_t minor_revision;
    uint16_t status;
    uint32_t serial;
    const char *name; /* not owned; of at most 32 characters */
};

struct dn_node_object {
    uint8_t mac;
    uint8_t bit_rate; /* as DN_NODE_BIT_RATE; any other value means that it is not known */
    bool bus_off_restart;
    uint8_t bus_off_count;
    uint8_t choice;
    uint8_t master;
};

struct dn_connection_object {
    enum dn_connection_state state;
    bool is_io;
    uint8_t trigger;
    uint16_t produced_id;
    uint16_t consumed_id;
    uint16_t produced_size;
    uint16_t consumed_size;
    uint16_t epr;
    uint8_t watchdog_action;
    uint16_t inhibit;
};

/* The value of DN_NODE_BIT_RATE for a rate in bit/s. */
uint8_t dn_bit_rate_code(uint32_t bit_rate);

/* Each serves reads, and refuses all else. The caller deals first with what it lets be written. */
void dn_serve_identity(const struct dn_identity *identity, const struct dn_request *request,
                       struct dn_reply *reply);
void dn_serve_node(const struct dn_node_object *node, const struct dn_request *request,
                   struct dn_reply *reply);
void dn_serve_connection(const struct dn_connection_object *connection,
                         const struct dn_request *request, struct dn_reply *reply);

/* Whether the request is a Set_Attribute_Single of that attribute. */
bool dn_is_write(const struct dn_request *request, unsigned attribute);

#endif
