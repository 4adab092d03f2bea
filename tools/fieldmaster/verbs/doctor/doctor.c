/* fieldmaster doctor: is this host ready for a plant? */
#include "verbs/doctor/doctor.h"

#include <limits.h>
#include <linux/capability.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "support/realtime.h"
#include "util/text.h"
#include "verbs/verbs.h"

#define DEFAULT_DURATION FM_SECONDS(2)
#define LONGEST_DURATION FM_SECONDS(600) /* every sample is kept */

enum {
    FINDING_SIZE = 512
};

static const char *const level_names[] = {
    [LEVEL_OK] = "ok", [LEVEL_WARNING] = "warning", [LEVEL_PROBLEM] = "problem"};

void doctor_remedy(struct doctor *doctor, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(doctor->remedy, sizeof doctor->remedy, format, arguments);
    va_end(arguments);
}

const char *doctor_shell_word(char word[REMEDY_SIZE], const char *text)
{
    return text_shell_word(word, REMEDY_SIZE, text);
}

void doctor_find(struct doctor *doctor, enum level level, const char *check, const char *format,
                 ...)
{
    char message[FINDING_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);

    const char *network = doctor->network != NULL ? fm_network_name(doctor->network) : NULL;
    const char *remedy = doctor->remedy[0] != '\0' ? doctor->remedy : NULL;
    if (doctor->json) {
        cli_print_json(json_pack("{ss ss? ss so so}", "level", level_names[level], "network",
                                 network, "check", check, "message", cli_json_text(message),
                                 "remedy", cli_json_text(remedy)));
    } else {
        cli_print("%-8s %s: %s\n", level_names[level], network != NULL ? network : "host", message);
        if (remedy != NULL) {
            cli_print("%-8s   $ %s\n", "", remedy);
        }
    }
    doctor->findings[level]++;
    doctor->remedy[0] = '\0';
}

void doctor_lacks(struct doctor *doctor, const char *capability, const char *purpose)
{
    char program[PATH_MAX] = "";
    if (readlink("/proc/self/exe", program, sizeof program - 1) < 0) {
        snprintf(program, sizeof program, "fieldmaster");
    }
    char word[REMEDY_SIZE];
    doctor_remedy(doctor, "sudo setcap %s+ep %s", capability, doctor_shell_word(word, program));
    doctor_find(doctor, LEVEL_PROBLEM, "capability", "this process may not %s", purpose);
}

bool doctor_has_capability(unsigned capability)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = {0};
    return syscall(SYS_capget, &header, sets) == 0 &&
           (sets[capability / 32].effective >> capability % 32 & 1) != 0;
}

bool doctor_read_line(const char *path, char *line, size_t size)
{
    FILE *file = fopen(path, "re");
    if (file == NULL) {
        return false;
    }
    bool read = fgets(line, (int)size, file) != NULL;
    fclose(file);
    line[read ? strcspn(line, "\n") : 0] = '\0';
    return read;
}

/* A servo takes commands in place of outputs, and they expire likewise. */
static bool is_driven(const struct plant_device *device)
{
    const char *profile = fm_device_get(device->handle, "profile");
    return device->enabled &&
           (device->size[OUTPUTS] > 0 || (profile != NULL && strcasecmp(profile, "servo") == 0));
}

static void check_output_timeouts(struct doctor *doctor, const struct plant_network *network)
{
    const fm_device *first = NULL;
    size_t count = 0;
    for (size_t i = 0; i < network->device_count; i++) {
        const struct plant_device *device = &network->devices[i];
        if (is_driven(device) && fm_device_output_timeout(device->handle) == 0) {
            first = count++ == 0 ? device->handle : first;
        }
    }
    if (count > 0) {
        char others[FINDING_SIZE] = " has";
        if (count > 1) {
            snprintf(others, sizeof others, " and %zu more have", count - 1);
        }
        doctor_find(doctor, LEVEL_WARNING, "output_timeout",
                    "%s%s outputs but no output_timeout, so the last write is sent however old it "
                    "is; add output_timeout = 500ms to [network %s]",
                    fm_device_name(first), others, fm_network_name(network->handle));
    }
}

static int examine(struct doctor *doctor, const struct plant *plant, fm_time duration)
{
    for (size_t i = 0; i < plant->network_count; i++) {
        doctor->network = plant->networks[i].handle;
        doctor_check_interface(doctor, &plant->networks[i]);
        check_output_timeouts(doctor, &plant->networks[i]);
    }
    doctor_check_timing(doctor, plant, duration);

    size_t problems = doctor->findings[LEVEL_PROBLEM];
    size_t warnings = doctor->findings[LEVEL_WARNING];
    if (!doctor->json) {
        cli_print("\n%zu problem%s, %zu warning%s.\n", problems, text_plural(problems), warnings,
                  text_plural(warnings));
    }
    return problems > 0 ? CLI_FAILED : CLI_OK;
}

int doctor_command(int argc, char **argv)
{
    struct doctor doctor = {0};
    fm_time duration = DEFAULT_DURATION;
    struct realtime realtime = REALTIME_NONE;
    const struct cli_option options[] = {
        {"duration", "S", "measure wake-ups for S seconds (default 2)", .duration = &duration},
        CLI_OPTION_JSON(&doctor.json),
        REALTIME_OPTIONS(&realtime),
    };
    const struct cli_syntax syntax = {
        .usage = "doctor PLANT [OPTION]...",
        .description =
            "Checks interfaces, permissions and this host's timing against a plant, and\n"
            "prints the command that mends each finding. It changes and sends nothing.\n"
            "Give it the real-time options that the plant will run with.\n"
            "The exit status is 1 if there is a problem, and 0 if there are only warnings.",
        .options = options,
        .option_count = COUNT_OF(options),
        .min_operands = 1,
        .max_operands = 1,
    };
    struct cli_list operands;
    int status = CLI_OK;
    if (!cli_parse(&syntax, argc, argv, &operands, &status)) {
        return status;
    }
    if (duration > LONGEST_DURATION) {
        return cli_error(CLI_USAGE, "--duration may be at most 10min here");
    }
    doctor.path = operands.items[0];
    struct plant plant;
    status = plant_open(&plant, doctor.path);
    if (status == CLI_OK) {
        status = realtime_apply(&realtime);
    }
    if (status == CLI_OK) {
        status = examine(&doctor, &plant, duration);
    }
    plant_close(&plant);
    return status;
}
