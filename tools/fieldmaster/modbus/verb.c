/* fieldmaster modbus: serves a plant's data over Modbus/TCP. */
#include <inttypes.h>
#include <strings.h>

#include "modbus/gateway.h"
#include "support/run_log.h"
#include "verbs/verbs.h"

#define KEEP_INTERVAL FM_MS(50)
#define REATTACH_INTERVAL FM_MS(250)

struct service {
    const char *listen;
    bool allow_write;
    bool waits;
    fm_time duration;
    struct gateway gateway;
    struct modbus_server *server;
};

static void warn_of_lasting_writes(const struct plant *plant)
{
    for (size_t i = 0; i < plant->device_count; i++) {
        const struct plant_device *device = &plant->devices[i];
        if (device->enabled && device->size[OUTPUTS] > 0 &&
            fm_device_output_timeout(device->handle) == 0) {
            cli_warn("%s has no output_timeout, so it keeps the last outputs of a dead client",
                     fm_device_name(device->handle));
        }
        if (!plant->attached &&
            strcasecmp(fm_device_get(device->handle, "on_return"), "manual") == 0) {
            cli_warn("%s has on_return = manual, so once lost it stays idle until the gateway is "
                     "restarted",
                     fm_device_name(device->handle));
        }
    }
}

static int open_server(struct service *service)
{
    struct modbus_registers registers = gateway_registers(&service->gateway, service->allow_write);
    return modbus_server_open(&service->server, service->listen, service->waits, &registers);
}

static void announce(const struct service *service)
{
    cli_print("Serving Modbus/TCP on %s, without authentication: anybody who reaches it can %s\n",
              modbus_server_address(service->server),
              service->allow_write ? "read and WRITE" : "read");
}

static bool publish(void *gateway)
{
    gateway_publish(gateway);
    return false;
}

/* The port is opened first, so that a refusal has sent nothing. */
static int serve_as_master(struct service *service, struct plant *plant)
{
    struct run_log log = {.plant = plant, .direction = INPUTS};
    if (service->waits) {
        plant_wait_for_interfaces(plant);
    }
    int status = run_log_open(&log);
    if (status == CLI_OK) {
        /* Until the start is complete, the server's thread must leave the devices alone. */
        pthread_mutex_lock(&service->gateway.lock);
        status = open_server(service);
        status = status == CLI_OK ? cli_start(plant->master) : status;
        pthread_mutex_unlock(&service->gateway.lock);
    }
    if (status == CLI_OK) {
        announce(service);
        fm_master_set_mode(plant->master, service->allow_write ? FM_MODE_RUN : FM_MODE_IDLE);
        cli_run(plant->master, service->duration, publish, &service->gateway);
    }
    fm_master_request_idle(plant->master);
    modbus_server_close(service->server);
    run_log_close(&log);
    return status;
}

/* Returns an exit status, which is good also while there is no master. */
static int reattach(struct service *service, const char *path, bool *attached)
{
    fm_master *view = NULL;
    if (fm_view_create(&view) != FM_OK || fm_view_attach(view, path) != FM_OK) {
        fm_master_destroy(view);
        return CLI_OK;
    }
    int64_t process = attached_info(view).process;
    struct plant plant;
    int status = plant_adopt(&plant, path, view) ? CLI_OK : cli_error(CLI_FAILED, "out of memory");
    if (status == CLI_OK && service->allow_write) {
        status = attached_require_write(view);
    }
    if (status == CLI_OK && !gateway_replace_plant(&service->gateway, &plant)) {
        status = cli_error(CLI_FAILED, "the new master of %s has other devices or registers", path);
    }
    plant_close(&plant);
    if (status == CLI_OK) {
        cli_note("attached again, to process %" PRId64, process);
        *attached = true;
    }
    return status;
}

static int serve_attached(struct service *service, const struct plant *plant)
{
    const char *path = plant->path;
    int status = open_server(service);
    if (status == CLI_OK) {
        announce(service);
    }
    bool attached = true;
    fm_time end = time_after(thread_now(), service->duration);
    while (status == CLI_OK && thread_now() < end && !cli_interrupted() && !cli_output_failed()) {
        thread_sleep(attached ? KEEP_INTERVAL : REATTACH_INTERVAL);
        if (!attached) {
            status = reattach(service, path, &attached);
        } else if (!gateway_keep_attached(&service->gateway)) {
            cli_warn("the master has gone; clients get exception 0B until it is back");
            attached = false;
        }
    }
    modbus_server_close(service->server);
    return status;
}

static int serve(struct plant *plant, void *user)
{
    struct service *service = user;
    if (service->listen == NULL) {
        return cli_error(CLI_USAGE, "modbus needs --listen HOST:PORT, such as 127.0.0.1:1502");
    }
    if (plant->attached && service->allow_write &&
        attached_require_write(plant->master) != CLI_OK) {
        return CLI_FAILED;
    }
    cli_catch_signals();
    int status = gateway_open(&service->gateway, plant);
    if (status == CLI_OK && service->allow_write) {
        warn_of_lasting_writes(plant);
    }
    if (status == CLI_OK) {
        status = cli_output_detach();
    }
    if (status == CLI_OK) {
        status = plant->attached ? serve_attached(service, plant) : serve_as_master(service, plant);
    }
    gateway_close(&service->gateway);
    return status;
}

int modbus_command(int argc, char **argv)
{
    struct service service = {.duration = FM_NEVER};
    const struct cli_syntax syntax = {
        .usage = "modbus PLANT --listen HOST:PORT [--allow-write] [--duration S]",
        .description =
            "Serves the devices' inputs as input registers and their outputs as holding\n"
            "registers; 'fieldmaster check' prints the map. It attaches if the plant is\n"
            "running. Otherwise it is the master: idle, or with --allow-write in run mode.\n"
            "Modbus has no authentication: whoever reaches the port has this access.",
        CLI_OPTIONS({"listen", "HOST:PORT", "the address to listen on", .text = &service.listen},
                    {"allow-write", NULL, "let clients write outputs; machines may move",
                     .flag = &service.allow_write},
                    CLI_OPTION_DURATION(&service.duration), PLANT_OPTION_WAIT(&service.waits)),
    };
    return plant_verb(syntax, ATTACH_IF_RUNNING, argc, argv, serve, &service);
}
