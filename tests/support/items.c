#include "support/items.h"

static struct item_result latest;

static void append(char text[OPERATION_TEXT_SIZE], const char *more)
{
    assert_true(strlen(text) + strlen(more) < OPERATION_TEXT_SIZE);
    memcpy(text + strlen(text), more, strlen(more) + 1);
}

static void on_reply(const fm_reply *reply, void *user)
{
    struct item_result *result = user;
    assert_int_equal(reply->id, result->id);
    record_reply(reply, &result->reply);
    append(result->text, reply->text);
    append(result->json, reply->json);
}

static void on_finding(const fm_finding *finding, void *user)
{
    struct item_result *result = user;
    append(result->text, finding->plant);
    append(result->json, finding->json);
    append(result->table, finding->text);
    if (++result->findings == result->cancel_after) {
        assert_ok(fm_request_cancel(finding->network, result->id));
    }
}

void begin_item(fm_network *network, unsigned address, const char *item, const char *value,
                struct item_result *result)
{
    memset(result, 0, sizeof *result);
    assert_ok(value != NULL
                  ? fm_item_write(network, address, item, value, 0, on_reply, result, &result->id)
                  : fm_item_read(network, address, item, 0, on_reply, result, &result->id));
    assert_int_equal(result->reply.calls, 0);
}

void begin_discovery(fm_network *network, fm_time duration, struct item_result *result)
{
    memset(result, 0, sizeof *result);
    assert_ok(fm_network_discover(network, on_finding, duration, on_reply, result, &result->id));
}

const struct item_result *ask_item(fm_network *network, unsigned address, const char *item,
                                   const char *value)
{
    begin_item(network, address, item, value, &latest);
    await_reply(network->master, &latest.reply);
    return &latest;
}

const struct item_result *discover(fm_network *network, fm_time duration)
{
    begin_discovery(network, duration, &latest);
    await_reply(network->master, &latest.reply);
    return &latest;
}

void assert_item_info(fm_network *network, unsigned address, const char *item, const char *type,
                      bool is_parameter, bool is_bus_setting)
{
    fm_item_info info = {.size = sizeof info};
    require_ok(network->master, fm_item_get_info(network, address, item, &info));
    assert_string_equal(info.type, type);
    assert_int_equal(info.is_parameter, is_parameter);
    assert_int_equal(info.is_bus_setting, is_bus_setting);
}
