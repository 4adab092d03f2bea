#include "devicenet/codec/names.h"

#include "util/text.h"

#define NAME_IN(table, number) ((number) < COUNT_OF(table) ? (table)[number] : NULL)

enum {
    FIRST_CLASS_ERROR = 0xD0
};

static const char *const services[] = {
    [0x01] = "Get_Attributes_All",
    [0x02] = "Set_Attributes_All",
    [0x03] = "Get_Attribute_List",
    [0x04] = "Set_Attribute_List",
    [0x05] = "Reset",
    [0x06] = "Start",
    [0x07] = "Stop",
    [0x08] = "Create",
    [0x09] = "Delete",
    [0x0A] = "Multiple_Service_Packet",
    [0x0D] = "Apply_Attributes",
    [0x0E] = "Get_Attribute_Single",
    [0x10] = "Set_Attribute_Single",
    [0x11] = "Find_Next_Object_Instance",
    [0x14] = "Error",
    [0x15] = "Restore",
    [0x16] = "Save",
    [0x17] = "No_Operation",
    [0x18] = "Get_Member",
    [0x19] = "Set_Member",
    [0x1A] = "Insert_Member",
    [0x1B] = "Remove_Member",
};

static const char *const classes[] = {
    [0x01] = "Identity",
    [0x02] = "Message Router",
    [0x03] = "DeviceNet",
    [0x04] = "Assembly",
    [0x05] = "Connection",
    [0x08] = "Discrete Input Point",
    [0x09] = "Discrete Output Point",
    [0x0F] = "Parameter",
    [0x10] = "Parameter Group",
    [0x28] = "Motor Data",
    [0x29] = "Control Supervisor",
    [0x2A] = "AC/DC Drive",
    [0x2B] = "Acknowledge Handler",
};

static const char *const errors[] = {
    [0x01] = "connection failure",
    [0x02] = "resource unavailable",
    [0x03] = "invalid parameter value",
    [0x04] = "path segment error",
    [0x05] = "path destination unknown",
    [0x06] = "partial transfer",
    [0x07] = "connection lost",
    [0x08] = "service not supported",
    [0x09] = "invalid attribute value",
    [0x0A] = "attribute list error",
    [0x0B] = "already in that state",
    [0x0C] = "object state conflict",
    [0x0D] = "object already exists",
    [0x0E] = "attribute is read-only",
    [0x0F] = "not permitted",
    [0x10] = "device state conflict",
    [0x11] = "reply too large",
    [0x12] = "primitive value fragmented",
    [0x13] = "too little data",
    [0x14] = "attribute not supported",
    [0x15] = "too much data",
    [0x16] = "no such object",
    [0x17] = "fragment sequence error",
    [0x18] = "nothing stored",
    [0x19] = "store failed",
    [0x1A] = "request too large to route",
    [0x1B] = "response too large to route",
    [0x1C] = "list entry missing",
    [0x1D] = "invalid value list",
    [0x1E] = "embedded service failed",
    [0x1F] = "vendor-specific error",
    [0x20] = "invalid parameter",
    [0x21] = "already written once",
    [0x22] = "invalid reply received",
    [0x23] = "buffer overflow",
    [0x24] = "message format error",
    [0x25] = "key mismatch in path",
    [0x26] = "invalid path size",
    [0x27] = "unexpected attribute",
    [0x28] = "invalid member ID",
    [0x29] = "member is read-only",
    [0x2A] = "Group 2 only general failure",
    [0x2B] = "Modbus error",
    [0x2C] = "attribute is not readable",
};

/* Only 4 and 5 are confirmed. */
static const char *const shutdown_causes[] = {
    [0x01] = "operator shutdown",         [0x02] = "operator reset",
    [0x03] = "remote shutdown",           [0x04] = "remote reset",
    [0x05] = "internal diagnostic fault", [0x06] = "resource fault",
};

/* By bit number. */
static const char *const choices[] = {"explicit", "poll",   "strobe",        "multicast",
                                      "cos",      "cyclic", "unacknowledged"};

const char *dn_service_name(unsigned service, unsigned class_id)
{
    if (class_id == DN_CLASS_DEVICENET && service == DN_SERVICE_ALLOCATE) {
        return "Allocate";
    }
    if (class_id == DN_CLASS_DEVICENET && service == DN_SERVICE_RELEASE) {
        return "Release";
    }
    return NAME_IN(services, service);
}

const char *dn_class_name(unsigned class_id)
{
    return NAME_IN(classes, class_id);
}

const char *dn_error_name(unsigned general)
{
    if (general >= FIRST_CLASS_ERROR && general <= UINT8_MAX) {
        return "class-specific error";
    }
    return NAME_IN(errors, general);
}

const char *dn_shutdown_name(unsigned code)
{
    return NAME_IN(shutdown_causes, code);
}

const char *dn_refusal_text(char text[DN_TEXT_SIZE], const struct dn_response *refusal)
{
    const char *name = dn_error_name(refusal->general);
    text_format(text, DN_TEXT_SIZE, "%s (94 %02X %02X)", name != NULL ? name : "unknown error",
                refusal->general, refusal->additional);
    return text;
}

const char *dn_choice_text(char text[DN_TEXT_SIZE], unsigned choice)
{
    text[0] = '\0';
    for (unsigned bit = 0; bit < COUNT_OF(choices); bit++) {
        if ((choice >> bit & 1) != 0) {
            text_append(text, DN_TEXT_SIZE, "%s%s", text[0] != '\0' ? "+" : "", choices[bit]);
        }
    }
    return text;
}
