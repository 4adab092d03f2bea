/* How punctually this host wakes a thread, against the cycles that the plant asks for. */
#include <errno.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/timerfd.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "support/thread.h"
#include "util/parse.h"
#include "verbs/doctor/doctor.h"

#define SHORTEST_PERIOD FM_US(125)
#define LONGEST_PERIOD FM_MS(10)

/* The share of wake-ups that may be a whole cycle late before it is worth a warning. */
static const double tolerated_share = 0.001;

enum {
    SETTING_SIZE = 64
};

struct wakeups {
    fm_time period;
    size_t count;
    fm_time *lateness; /* sorted */
};

/* How late the host may be, and the name of that limit. */
struct allowance {
    fm_time time;
    const char *name;
};

static fm_time duration_of(const fm_network *network, const char *key)
{
    const char *text = fm_network_get(network, key);
    fm_time time = 0;
    return text != NULL && parse_duration(text, &time) ? time : 0;
}

/*
 * A ring waits for a late FL-net node, for as long as that node's token watchdog. A DeviceNet scan
 * on its own clock has no slot to miss, so what counts is a delay such as a lost answer causes.
 */
static struct allowance allowed_lateness(const fm_network *network)
{
    const char *clock = fm_network_get(network, "clock");
    fm_time cycle = fm_network_expected_cycle(network);
    fm_time watchdog = duration_of(network, "token_watchdog");
    fm_time timeout = duration_of(network, "response_timeout");
    if (watchdog != 0) {
        return (struct allowance){watchdog, "token watchdog"};
    }
    if (timeout > cycle && (clock == NULL || strcmp(clock, "host") != 0)) {
        return (struct allowance){timeout, "response timeout"};
    }
    return (struct allowance){cycle, "cycle"};
}

static fm_time choose_period(const struct plant *plant)
{
    fm_time period = LONGEST_PERIOD;
    for (size_t i = 0; i < plant->network_count; i++) {
        fm_time cycle = allowed_lateness(plant->networks[i].handle).time;
        period = cycle > 0 && cycle < period ? cycle : period;
    }
    return period > SHORTEST_PERIOD ? period : SHORTEST_PERIOD;
}

static int compare_times(const void *a, const void *b)
{
    fm_time first = *(const fm_time *)a;
    fm_time second = *(const fm_time *)b;
    return (first > second) - (first < second);
}

/*
 * Waits on a timerfd, as the library does. The deadlines are a fixed grid, so that a long stall
 * counts against every cycle that it would have cost.
 */
static bool measure(struct wakeups *wakeups)
{
    int timer = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC);
    if (timer < 0) {
        return false;
    }
    fm_time deadline = thread_now();
    size_t done = 0;
    for (; done < wakeups->count; done++) {
        cli_progress("Measuring wake-ups: %zu%%", 100 * done / wakeups->count);
        deadline += wakeups->period;
        struct itimerspec when = {.it_value = {.tv_sec = (time_t)(deadline / FM_SECONDS(1)),
                                               .tv_nsec = (long)(deadline % FM_SECONDS(1))}};
        uint64_t expirations = 0;
        if (timerfd_settime(timer, TFD_TIMER_ABSTIME, &when, NULL) != 0 ||
            read(timer, &expirations, sizeof expirations) < 0) {
            break;
        }
        wakeups->lateness[done] = thread_now() - deadline;
    }
    close(timer);
    qsort(wakeups->lateness, done, sizeof *wakeups->lateness, compare_times);
    return done == wakeups->count;
}

static void report_figures(struct doctor *doctor, const struct wakeups *wakeups)
{
    char times[4][DURATION_TEXT_SIZE];
    doctor_find(doctor, LEVEL_OK, "wakeups",
                "%zu wake-ups, %s apart: median %s late, 99th percentile %s, worst %s",
                wakeups->count, text_rounded_duration(times[0], wakeups->period),
                text_rounded_duration(times[1], wakeups->lateness[wakeups->count / 2]),
                text_rounded_duration(times[2], wakeups->lateness[wakeups->count * 99 / 100]),
                text_rounded_duration(times[3], wakeups->lateness[wakeups->count - 1]));
}

/* Returns whether the host keeps up with the network. */
static bool judge_cycle(struct doctor *doctor, const struct wakeups *wakeups)
{
    const struct allowance allowance = allowed_lateness(doctor->network);
    fm_time cycle = allowance.time;
    const char *limit = allowance.name;
    size_t late = 0;
    while (late < wakeups->count && wakeups->lateness[wakeups->count - 1 - late] > cycle) {
        late++;
    }
    double share = (double)late / (double)wakeups->count;
    char text[DURATION_TEXT_SIZE];
    if (share <= tolerated_share) {
        doctor_find(doctor, LEVEL_OK, "lateness", "this host keeps up with a %s of %s", limit,
                    text_rounded_duration(text, cycle));
        return true;
    }
    bool real_time = sched_getscheduler(0) != SCHED_OTHER;
    if (!real_time) {
        /* Not "run": a remedy gets pasted, and must not make a machine move. */
        char word[REMEDY_SIZE];
        doctor_remedy(doctor, "fieldmaster doctor %s --priority 50 --lock-memory",
                      doctor_shell_word(word, doctor->path));
    }
    doctor_find(doctor, LEVEL_WARNING, "lateness",
                "%.1f%% of wake-ups were later than a whole %s of %s%s", 100 * share, limit,
                text_rounded_duration(text, cycle),
                real_time ? "; lengthen it, or choose a quieter CPU"
                          : "; try these options, which run takes too");
    return false;
}

/* These matter only to a host that has been found late. */
static void suggest_tuning(struct doctor *doctor)
{
    char setting[SETTING_SIZE];
    if (doctor_read_line("/sys/devices/system/cpu/cpu0/cpufreq/scaling_governor", setting,
                         sizeof setting) &&
        strcmp(setting, "performance") != 0) {
        doctor_remedy(doctor, "echo performance | sudo tee "
                              "/sys/devices/system/cpu/cpu*/cpufreq/scaling_governor");
        doctor_find(doctor, LEVEL_WARNING, "governor", "the CPU's frequency governor is %s",
                    setting);
    }
    struct utsname system;
    if (uname(&system) == 0 && strstr(system.version, "PREEMPT_RT") == NULL) {
        doctor_remedy(doctor, "sudo apt install linux-image-rt-$(dpkg --print-architecture)");
        doctor_find(doctor, LEVEL_WARNING, "kernel",
                    "the kernel is not PREEMPT_RT, so even a real-time thread is sometimes late");
    }
}

void doctor_check_timing(struct doctor *doctor, const struct plant *plant, fm_time duration)
{
    struct wakeups wakeups = {.period = choose_period(plant)};
    wakeups.count = (size_t)((duration + wakeups.period - 1) / wakeups.period);
    wakeups.lateness = calloc(wakeups.count, sizeof *wakeups.lateness);
    doctor->network = NULL;
    if (wakeups.lateness == NULL || !measure(&wakeups)) {
        doctor_find(doctor, LEVEL_PROBLEM, "wakeups", "cannot measure wake-ups: %s",
                    strerror(errno));
        free(wakeups.lateness);
        return;
    }
    report_figures(doctor, &wakeups);
    bool punctual = true;
    for (size_t i = 0; i < plant->network_count; i++) {
        doctor->network = plant->networks[i].handle;
        punctual = judge_cycle(doctor, &wakeups) && punctual;
    }
    doctor->network = NULL;
    if (!punctual) {
        suggest_tuning(doctor);
    }
    free(wakeups.lateness);
}
