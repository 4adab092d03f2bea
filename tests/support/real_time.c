#include "support/real_time.h"

#include <arpa/inet.h>
#include <linux/can.h>
#include <linux/capability.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

void run_a_little(fm_master *master, fm_time began)
{
    assert_true(fm_master_now(master) - began < PATIENCE);
    assert_ok(fm_master_run_for(master, FM_MS(1)));
}

fm_master *load_master(struct ev_loop *loop, const char *plant_text)
{
    fm_master *master = NULL;
    assert_ok(fm_master_create(loop, &master));
    require_ok(master, fm_master_load_text(master, "plant.ini", plant_text, strlen(plant_text)));
    return master;
}

fm_master *start_master(struct ev_loop *loop, const char *plant_text)
{
    fm_master *master = load_master(loop, plant_text);
    require_ok(master, fm_master_start(master));
    return master;
}

void assert_start_fails(fm_master *master, fm_status status, const char *words)
{
    assert_status(fm_master_start(master), status);
    assert_contains(fm_master_error(master), words);
    fm_master_destroy(master);
}

int open_raw_ethernet(const char *interface)
{
    int fd = socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    struct sockaddr_ll address = {.sll_family = AF_PACKET,
                                  .sll_protocol = htons(ETH_P_ALL),
                                  .sll_ifindex = (int)if_nametoindex(interface)};
    assert_int_equal(bind(fd, (struct sockaddr *)&address, sizeof address), 0);
    return fd;
}

int open_raw_can(const char *interface)
{
    int fd = socket(PF_CAN, SOCK_RAW | SOCK_CLOEXEC, CAN_RAW);
    struct sockaddr_can address = {.can_family = AF_CAN,
                                   .can_ifindex = (int)if_nametoindex(interface)};
    assert_int_equal(bind(fd, (struct sockaddr *)&address, sizeof address), 0);
    return fd;
}

void set_net_admin(bool allowed)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3];
    assert_int_equal(syscall(SYS_capget, &header, sets), 0);
    sets[0].effective = sets[0].permitted & ~(allowed ? 0U : 1U << CAP_NET_ADMIN);
    assert_int_equal(syscall(SYS_capset, &header, sets), 0);
}
