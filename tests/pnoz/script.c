#include "script.h"

struct script script_start(const char *plant)
{
    struct script script = {.rig = rig_start(plant)};
    script.network = rig_network(script.rig, "safety");
    script.device = fm_network_device(script.network, 0);
    script.spy = rig_spy(script.rig, "safety");
    return script;
}

struct script script_start_live(const char *plant)
{
    struct script script = script_start(plant);
    exchange(&script, IMAGE_IDLE, IMAGE_REPLY);
    assert_ok(fm_master_set_mode(script.rig->master, FM_MODE_RUN));
    write_outputs(script.device, I0_I12_I127);
    exchange(&script, IMAGE_LIVE, IMAGE_REPLY);
    return script;
}

fm_time expect(struct script *script, const char *hex)
{
    for (int i = 0; i < 20000 && script->spy->count == script->heard; i++) {
        rig_run(script->rig, FM_MS(1));
    }
    assert_true(script->spy->count > script->heard);
    const struct spied_frame *frame = &script->spy->frames[script->heard++];
    assert_hex(frame->data, frame->length, hex);
    return frame->time;
}

void expect_silence(struct script *script, fm_time duration)
{
    rig_run(script->rig, duration);
    assert_int_equal(script->spy->count, script->heard);
}

void say(struct script *script, const char *hex)
{
    spy_send_hex(script->spy, 0, hex);
    rig_run(script->rig, FM_MS(1));
}

void say_wrapped(struct script *script, const char *hex)
{
    uint8_t bytes[64] = {0x05, 0x15, 0x00};
    size_t length = from_hex(hex, bytes + 4, sizeof bytes - 6);
    bytes[3] = (uint8_t)(length + 1);
    for (size_t i = 0; i < length; i++) {
        bytes[4 + length] -= bytes[4 + i];
    }
    bytes[5 + length] = 0x10;
    spy_send(script->spy, &(struct frame){.data = bytes, .length = length + 6});
    rig_run(script->rig, FM_MS(1));
}

void exchange(struct script *script, const char *request, const char *reply)
{
    expect(script, request);
    say(script, reply);
}
