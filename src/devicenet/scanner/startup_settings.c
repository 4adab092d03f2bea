/* The steps of the start-up that apply the attribute, expect and service lines of the plant file.
 */
#include <string.h>

#include "devicenet/codec/names.h"
#include "devicenet/scanner/startup.h"

enum {
    SHOWN_BYTES = 16
};

/* Attributes. Each is read first, to spare the device's non-volatile memory. */

static const struct dn_write *present_write(const struct dn_remote *remote)
{
    return &remote->config->attribute.items[remote->startup.line];
}

void dn_startup_ask_compare(struct dn_remote *remote)
{
    struct dn_startup *startup = &remote->startup;
    for (; startup->line < remote->config->attribute.count; startup->line++) {
        const struct dn_write *write = present_write(remote);
        bool of_connection =
            write->class_id == DN_CLASS_CONNECTION || write->class_id == DN_CLASS_ACK_HANDLER;
        if (of_connection == (startup->step == STEP_COMPARE_CONNECTION)) {
            dn_ask_attribute(remote, write->class_id, write->instance, write->attribute);
            return;
        }
    }
    startup->line = 0;
    go_to(remote, startup->step == STEP_COMPARE ? STEP_EXPECT : STEP_SERVICE);
}

static bool has_value(const struct dn_answer *answer, const struct dn_write *line)
{
    return answer->status == FM_OK && answer->response.length == line->length &&
           memcmp(answer->response.data, line->value, line->length) == 0;
}

void dn_startup_check_compare(struct dn_remote *remote, const struct dn_answer *answer)
{
    const struct dn_write *write = present_write(remote);
    if (has_value(answer, write)) {
        remote->startup.line++;
    } else {
        pass(remote);
    }
}

void dn_startup_ask_set(struct dn_remote *remote, const struct dn_write *write)
{
    uint8_t data[1 + DN_WRITE_SIZE_MAX] = {write->attribute};
    memcpy(data + 1, write->value, write->length);
    dn_ask(remote, &(struct dn_request){DN_SERVICE_SET, write->class_id, write->instance, data,
                                        1U + write->length});
}

void dn_startup_ask_write(struct dn_remote *remote)
{
    dn_startup_ask_set(remote, present_write(remote));
}

void dn_startup_check_write(struct dn_remote *remote, const struct dn_answer *answer)
{
    const struct dn_write *write = present_write(remote);
    if (answer->status != FM_OK) {
        char step[DN_TEXT_SIZE];
        text_format(step, sizeof step, "writing attribute 0x%02X/%u/%u", write->class_id,
                    write->instance, write->attribute);
        dn_startup_fault_refused(remote, answer, step,
                                 "check its path, type and value in the device's manual");
        return;
    }
    remote->startup.line++;
    remote->startup.step--;
}

/* Expected values, and services. */

/* NULL once the step is through them, and has moved on. */
static const struct dn_write *next_line(struct dn_remote *remote, const struct dn_writes *lines)
{
    if (remote->startup.line < lines->count) {
        return &lines->items[remote->startup.line];
    }
    remote->startup.line = 0;
    pass(remote);
    return NULL;
}

void dn_startup_ask_expected(struct dn_remote *remote)
{
    const struct dn_write *line = next_line(remote, &remote->config->expect);
    if (line != NULL) {
        dn_ask_attribute(remote, line->class_id, line->instance, line->attribute);
    }
}

/* Up to four bytes are shown as a number, and anything longer as its first bytes. */
static const char *value_text(char text[DN_TEXT_SIZE], const uint8_t *value, size_t length)
{
    bool is_number = length <= sizeof(uint32_t);
    text_format(text, DN_TEXT_SIZE, "%s", length == 0 ? "empty" : is_number ? "0x" : "hex ");
    for (size_t i = 0; i < size_min(length, SHOWN_BYTES); i++) {
        text_append(text, DN_TEXT_SIZE, "%02X", value[is_number ? length - 1 - i : i]);
    }
    text_append(text, DN_TEXT_SIZE, "%s", length > SHOWN_BYTES ? "..." : "");
    return text;
}

void dn_startup_check_expected(struct dn_remote *remote, const struct dn_answer *answer)
{
    const struct dn_write *line = &remote->config->expect.items[remote->startup.line++];
    char path[DN_TEXT_SIZE];
    char found[DN_TEXT_SIZE];
    char wanted[DN_TEXT_SIZE];
    text_format(path, sizeof path, "attribute 0x%02X/%u/%u", line->class_id, line->instance,
                line->attribute);
    if (answer->status != FM_OK) {
        dn_startup_fault_refused(remote, answer, path,
                                 "fit the right device, or remove that expect line");
    } else if (!has_value(answer, line)) {
        dn_startup_fault(
            remote, (struct dn_report){.cause = DN_CAUSE_REFUSED}, FM_ERR_IDENTITY_MISMATCH,
            "%s is %s, but the plant file expects %s; set the device so, or change that expect "
            "line",
            path, value_text(found, answer->response.data, answer->response.length),
            value_text(wanted, line->value, line->length));
    }
}

void dn_startup_ask_service(struct dn_remote *remote)
{
    const struct dn_write *line = next_line(remote, &remote->config->service);
    if (line != NULL) {
        dn_ask(remote, &(struct dn_request){line->attribute, line->class_id, line->instance,
                                            line->value, line->length});
    }
}

void dn_startup_check_service(struct dn_remote *remote, const struct dn_answer *answer)
{
    const struct dn_write *line = &remote->config->service.items[remote->startup.line++];
    if (answer->status != FM_OK && !dn_answer_is(answer, DN_ERROR_ALREADY)) {
        char step[DN_TEXT_SIZE];
        text_format(step, sizeof step, "service 0x%02X/%u/0x%02X", line->class_id, line->instance,
                    line->attribute);
        dn_startup_fault_refused(remote, answer, step,
                                 "check its path, code and data in the device's manual");
    }
}
