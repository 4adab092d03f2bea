#include "scripted_peer.h"

struct virtual_plant *pnoz_start(const char *plant_text)
{
    return start_watched_plant(plant_text, "safety", "guard");
}

struct virtual_plant *pnoz_running(const char *plant_text)
{
    struct virtual_plant *plant = pnoz_start(plant_text);
    exchange(plant, IMAGE_IDLE, IMAGE_REPLY);
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    write_outputs(plant->device, I0_I12_I127);
    exchange(plant, IMAGE_LIVE, IMAGE_REPLY);
    return plant;
}

fm_time expect(struct virtual_plant *plant, const char *hex)
{
    for (int i = 0; i < 20000 && plant->spy->count == plant->spy->checked; i++) {
        run_for(plant, FM_MS(1));
    }
    assert_true(plant->spy->count > plant->spy->checked);
    const struct spied_frame *frame = &plant->spy->frames[plant->spy->checked++];
    assert_hex(frame->data, frame->length, hex);
    return frame->time;
}

void expect_silence(struct virtual_plant *plant, fm_time duration)
{
    run_for(plant, duration);
    assert_int_equal(plant->spy->count, plant->spy->checked);
}

void say(struct virtual_plant *plant, const char *hex)
{
    spy_send_hex(plant->spy, 0, hex);
    run_for(plant, FM_MS(1));
}

void say_wrapped(struct virtual_plant *plant, const char *hex)
{
    uint8_t bytes[64] = {0x05, 0x15, 0x00};
    size_t length = from_hex(hex, bytes + 4, sizeof bytes - 6);
    bytes[3] = (uint8_t)(length + 1);
    for (size_t i = 0; i < length; i++) {
        bytes[4 + length] -= bytes[4 + i];
    }
    bytes[5 + length] = 0x10;
    spy_send(plant->spy, &(struct frame){.data = bytes, .length = length + 6});
    run_for(plant, FM_MS(1));
}

void exchange(struct virtual_plant *plant, const char *request, const char *reply)
{
    expect(plant, request);
    say(plant, reply);
}
