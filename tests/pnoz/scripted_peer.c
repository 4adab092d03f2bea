#include "scripted_peer.h"

struct scripted_peer peer_start(const char *plant)
{
    struct scripted_peer peer = {.rig = rig_start(plant)};
    peer.network = rig_network(peer.rig, "safety");
    peer.device = fm_network_device(peer.network, 0);
    peer.spy = rig_spy(peer.rig, "safety");
    return peer;
}

struct scripted_peer peer_start_live(const char *plant)
{
    struct scripted_peer peer = peer_start(plant);
    exchange(&peer, IMAGE_IDLE, IMAGE_REPLY);
    assert_ok(fm_master_set_mode(peer.rig->master, FM_MODE_RUN));
    write_outputs(peer.device, I0_I12_I127);
    exchange(&peer, IMAGE_LIVE, IMAGE_REPLY);
    return peer;
}

fm_time expect(struct scripted_peer *peer, const char *hex)
{
    for (int i = 0; i < 20000 && peer->spy->count == peer->heard; i++) {
        rig_run(peer->rig, FM_MS(1));
    }
    assert_true(peer->spy->count > peer->heard);
    const struct spied_frame *frame = &peer->spy->frames[peer->heard++];
    assert_hex(frame->data, frame->length, hex);
    return frame->time;
}

void expect_silence(struct scripted_peer *peer, fm_time duration)
{
    rig_run(peer->rig, duration);
    assert_int_equal(peer->spy->count, peer->heard);
}

void say(struct scripted_peer *peer, const char *hex)
{
    spy_send_hex(peer->spy, 0, hex);
    rig_run(peer->rig, FM_MS(1));
}

void say_wrapped(struct scripted_peer *peer, const char *hex)
{
    uint8_t bytes[64] = {0x05, 0x15, 0x00};
    size_t length = from_hex(hex, bytes + 4, sizeof bytes - 6);
    bytes[3] = (uint8_t)(length + 1);
    for (size_t i = 0; i < length; i++) {
        bytes[4 + length] -= bytes[4 + i];
    }
    bytes[5 + length] = 0x10;
    spy_send(peer->spy, &(struct frame){.data = bytes, .length = length + 6});
    rig_run(peer->rig, FM_MS(1));
}

void exchange(struct scripted_peer *peer, const char *request, const char *reply)
{
    expect(peer, request);
    say(peer, reply);
}
