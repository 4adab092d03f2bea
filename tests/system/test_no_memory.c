/* Fails each of the library's allocations at start-up in turn. LeakSanitizer checks the rest. */
#include <fieldmaster/capture.h>
#include <fieldmaster/dn311.h>
#include <fieldmaster/sim.h>
#include <stdio.h>
#include <sys/socket.h>

#include "support/process.h"

static long allocations_left = -1;
static bool failure_injected;

static bool may_allocate(void)
{
    if (allocations_left >= 0 && allocations_left-- == 0) {
        failure_injected = true;
        return false;
    }
    return true;
}

/* The linker sends the library's calls here. */
#define WRAP(type, name, parameters, arguments)                                                    \
    type __real_##name parameters;                                                                 \
    type __wrap_##name parameters;                                                                 \
    type __wrap_##name parameters                                                                  \
    {                                                                                              \
        return may_allocate() ? __real_##name arguments : NULL;                                    \
    }

WRAP(void *, malloc, (size_t size), (size))
WRAP(void *, calloc, (size_t count, size_t size), (count, size))
WRAP(void *, realloc, (void *block, size_t size), (block, size))
WRAP(char *, strdup, (const char *text), (text))

static const char eds[] =
    "[File]\nDescText = \"Valves\";\n"
    "[Device]\nVendCode = 1; ProdType = 7; ProdCode = 3; MajRev = 1; ProdName = \"Valves\";\n"
    "[IO_Info]\nDefault = 1; PollInfo = 1, 1, 1;\n"
    "Input1 = 2, 0, 1, \"In\", 6, \"20 04 24 01 30 03\", \"\";\n"
    "Output1 = 2, 0, 1, \"Out\", 6, \"20 04 24 02 30 03\", \"\";\n"
    "[Params]\nParam1 = 0, 6, \"20 64 24 01 30 01\", 2, 0xC6, 1, \"Mode\", \"\", \"\", 0, 1, 0;\n"
    "Enum1 = 0, \"off\", 1, \"on\";\n";

static const char *write_plant(const char *can, const char *udp, const char *ethernet,
                               const char *stream)
{
    char text[1024];
    (void)scratch_file("valves.eds", eds);
    (void)snprintf(text, sizeof text,
                   "[network line]\ntype = devicenet\ninterface = %s\n"
                   "[device valves]\nnetwork = line\naddress = 5\neds = valves.eds\n"
                   "[signal open]\ndevice = valves\nbit = 0\n"
                   "[network cell]\ntype = flnet\ninterface = %s\naddress = 10\n"
                   "[device me]\nnetwork = cell\naddress = 10\narea2 = 0+8\n"
                   "[device robot]\nnetwork = cell\naddress = 2\narea2 = 64+8\n"
                   "[network motion]\ntype = mechatrolink\ninterface = %s\n"
                   "[device axis]\nnetwork = motion\naddress = 3\nprofile = servo\n"
                   "[network safety]\ntype = pnoz\ninterface = %s\n"
                   "[device guard]\nnetwork = safety\n",
                   can, udp, ethernet, stream);
    return scratch_file("plant.ini", text);
}

struct startup {
    const char *plant;
    const char *capture_path;
    fm_dn311_options module;
    fm_status (*start)(fm_master *master);
};

static fm_status bring_up(const struct startup *startup, fm_master *master, fm_capture **capture)
{
    fm_status status = fm_master_load(master, startup->plant);
    if (status == FM_OK && startup->capture_path != NULL) {
        status = fm_capture_open(fm_master_network(master, 0), startup->capture_path, capture);
    }
    if (status == FM_OK && startup->module.size != 0) {
        status =
            fm_dn311_create(fm_master_network(master, 0), &startup->module, &(fm_dn311 *){NULL});
    }
    if (status == FM_OK && (status = startup->start(master)) != FM_OK) {
        assert_contains(fm_master_error(master), "memory");
        assert_ok(startup->start(master)); /* a failed start leaves the master usable */
    }
    return status;
}

static void fail_each_allocation(const struct startup *startup)
{
    long index = 0;
    do {
        fm_master *master = NULL;
        fm_capture *capture = NULL;
        failure_injected = false;
        allocations_left = index++;
        fm_status status = fm_master_create(NULL, &master);
        if (status == FM_OK) {
            status = bring_up(startup, master, &capture);
        }
        allocations_left = -1;
        if (status != (failure_injected ? FM_ERR_NO_MEMORY : FM_OK)) {
            fail_msg("allocation %ld gave %s: %s", index, fm_status_name(status),
                     master != NULL ? fm_master_error(master) : "");
        }
        fm_master_destroy(master);
        assert_ok(fm_capture_close(capture));
    } while (failure_injected);
    assert_true(index > 100);
}

static void with_simulated_networks(void **state)
{
    (void)state;
    fail_each_allocation(&(struct startup){
        .plant = write_plant("sim", "sim", "sim", "sim"),
        .capture_path = scratch_path("line.pcap"),
        .module = {.size = sizeof(fm_dn311_options),
                   .memory_path = scratch_path("memory"),
                   .store_path = scratch_path("store")},
        .start = fm_master_start,
    });
}

static void with_real_ports(void **state)
{
    (void)state;
    int pair[2];
    char can[16];
    assert_int_equal(socketpair(AF_UNIX, SOCK_SEQPACKET, 0, pair), 0);
    (void)snprintf(can, sizeof can, "fd:%d", pair[0]);
    shell("ip link add ml0 type veth peer name ml1 && ip link set ml0 up && ip link set ml1 up");
    const char *plant = write_plant(can, "lo", "ml0", "tcp:127.0.0.1:9000");
    fail_each_allocation(&(struct startup){.plant = plant, .start = fm_master_start});
    fail_each_allocation(&(struct startup){.plant = plant, .start = fm_master_start_simulators});
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(with_simulated_networks),
        cmocka_unit_test(with_real_ports),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
