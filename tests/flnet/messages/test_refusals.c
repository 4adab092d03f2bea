/* A firewall that lets the ring run, but refuses our messages. */
#include <errno.h>

#include "flnet/scripted_peers.h"

#include "core/network.h"

#define REFUSED                                                                                    \
    "the kernel refuses our frames: Operation not permitted (errno 1); look for a firewall"

static const struct port_ops *wire_ops;
static struct port_ops firewall_ops;

static enum send_result refuse_messages(struct port *port, const struct frame *frame, fm_time now)
{
    return frame->id == MESSAGE_PORT ? port_refuse(port, EPERM) : wire_ops->send(port, frame, now);
}

static struct virtual_plant *start_behind_firewall(void)
{
    struct virtual_plant *plant = peers_start_ring("");
    struct port *port = plant->network->node.port;
    wire_ops = port->ops;
    firewall_ops = *wire_ops;
    firewall_ops.send = refuse_messages;
    port->ops = &firewall_ops;
    return plant;
}

static void a_request_that_never_left_does_not_blame_its_node(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_behind_firewall();
    expect_outcome(plant, fm_flnet_read(plant->network, 2, FM_FLNET_WORDS, 0, 2, REPLY(plant)),
                   FM_ERR_SYSTEM);
    assert_contains(plant->reply.message, REFUSED);
    assert_network_error(plant, FM_STATE_ONLINE, FM_OK, "");

    firewall_ops.send = wire_ops->send;
    peers_of(plant)->at[2].ack_status = 0;
    expect_outcome(plant, fm_flnet_read(plant->network, 2, FM_FLNET_WORDS, 8, 2, REPLY(plant)),
                   FM_ERR_NO_RESPONSE);
    assert_contains(plant->reply.message, "not acknowledged");
    free_plant(plant);
}

static void a_message_to_all_that_never_left_does_not_succeed(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_behind_firewall();
    expect_outcome(plant, fm_flnet_send(plant->network, ALL, 10000, "x", 1, REPLY(plant)),
                   FM_ERR_SYSTEM);
    assert_contains(plant->reply.message, REFUSED);
    firewall_ops.send = wire_ops->send;
    expect_outcome(plant, fm_flnet_send(plant->network, ALL, 10000, "x", 1, REPLY(plant)), FM_OK);
    free_plant(plant);
}

static void a_response_that_never_left_is_warned_of(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_behind_firewall();
    struct datagram echo = peers_message(plant, FM_FLNET_ECHO, 2, US, "0102");
    peers_post(plant, &echo);
    run_ms(plant, 1000);
    assert_int_equal(count_events(plant, FM_ERR_SYSTEM, REFUSED), 1);
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_request_that_never_left_does_not_blame_its_node),
        cmocka_unit_test(a_message_to_all_that_never_left_does_not_succeed),
        cmocka_unit_test(a_response_that_never_left_is_warned_of),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
