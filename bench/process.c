/* A case's process: its clocks, failures, namespaces, CPUs and peers. */
#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "internal.h"

enum {
    PEERS_MAX = 256,
    COMMAND_SIZE = 1024,
};

static pid_t peers[PEERS_MAX];
static size_t peers_running;
static size_t peer_cpu;
static int ready_fd = -1;

static fm_time read_clock(clockid_t clock)
{
    struct timespec time;
    clock_gettime(clock, &time);
    return FM_SECONDS(time.tv_sec) + time.tv_nsec;
}

fm_time bench_now(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

fm_time bench_cpu_time(void)
{
    return read_clock(CLOCK_THREAD_CPUTIME_ID);
}

noreturn void bench_fail(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fputs("bench: ", stderr);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    _exit(EXIT_FAILURE);
}

long bench_check(long result, const char *what)
{
    if (result < 0) {
        bench_fail("%s: %s", what, strerror(errno));
    }
    return result;
}

void bench_shell(const char *format, ...)
{
    char command[COMMAND_SIZE];
    va_list arguments;
    va_start(arguments, format);
    int prefix = snprintf(command, sizeof command, "PATH=$PATH:/usr/sbin:/sbin; exec >&2; ");
    int length = vsnprintf(command + prefix, sizeof command - (size_t)prefix, format, arguments);
    va_end(arguments);
    if (prefix + length >= COMMAND_SIZE || system(command) != 0) {
        bench_fail("this command failed: %s", command + prefix);
    }
}

void bench_add_veth(const char *name, const char *peer_name)
{
    bench_shell("set -e; ip link add name %s type veth peer name %s; for end in %s %s; do "
                "ip link set dev $end addrgenmode none || true; ip link set dev $end up; done; "
                "while ip -br link show type veth up | grep -qv ' UP '; do sleep 0.02; done",
                name, peer_name, name, peer_name);
}

static void write_text(const char *path, const char *text)
{
    int fd = (int)bench_check(open(path, O_WRONLY | O_CLOEXEC), path);
    bench_check(write(fd, text, strlen(text)), path);
    close(fd);
}

static void become_root_of_user_namespace(void)
{
    char users[32];
    char groups[32];
    snprintf(users, sizeof users, "0 %u 1", geteuid());
    snprintf(groups, sizeof groups, "0 %u 1", getegid());
    bench_check(unshare(CLONE_NEWUSER), "this host allows no user namespaces: unshare");
    write_text("/proc/self/setgroups", "deny");
    write_text("/proc/self/uid_map", users);
    write_text("/proc/self/gid_map", groups);
}

static void pin_to(size_t cpu)
{
    cpu_set_t set;
    CPU_ZERO(&set);
    CPU_SET(cpu, &set);
    bench_check(sched_setaffinity(0, sizeof set, &set), "sched_setaffinity");
}

/* Waking a process on the same CPU or on another differ more than anything that is measured. */
static void choose_cpus(void)
{
    cpu_set_t allowed;
    bench_check(sched_getaffinity(0, sizeof allowed, &allowed), "sched_getaffinity");
    size_t own_cpu = CPU_SETSIZE;
    for (size_t cpu = 0; cpu < CPU_SETSIZE; cpu++) {
        if (CPU_ISSET(cpu, &allowed)) {
            peer_cpu = own_cpu == CPU_SETSIZE ? cpu : peer_cpu;
            own_cpu = cpu;
        }
    }
    pin_to(own_cpu);
}

void process_isolate(void)
{
    if (geteuid() != 0) {
        become_root_of_user_namespace();
    }
    bench_check(prctl(PR_SET_PDEATHSIG, SIGKILL), "prctl");
    bench_check(unshare(CLONE_NEWNET | CLONE_NEWNS), "this host allows no namespaces: unshare");
    bench_check(mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL), "making mounts private");
    bench_check(mount("run", "/run", "tmpfs", 0, NULL), "mounting /run");
    bench_shell("ip link set lo up");
    choose_cpus();
}

void bench_start_peer(struct bench *bench, bench_fn peer)
{
    if (peers_running == PEERS_MAX) {
        bench_fail("a case may have %d peers at most", PEERS_MAX);
    }
    int ends[2];
    bench_check(pipe2(ends, O_CLOEXEC), "pipe");
    pid_t child = (pid_t)bench_check(fork(), "fork");
    if (child == 0) {
        bench_check(prctl(PR_SET_PDEATHSIG, SIGKILL), "prctl");
        pin_to(peer_cpu);
        close(ends[0]);
        ready_fd = ends[1];
        peer(bench);
        _exit(EXIT_SUCCESS);
    }
    peers[peers_running++] = child;
    close(ends[1]);
    char byte = 0;
    if (read(ends[0], &byte, 1) != 1) {
        bench_fail("a peer ended before it was ready");
    }
    close(ends[0]);
}

void bench_peer_ready(void)
{
    bench_check(write(ready_fd, "", 1), "reporting that a peer is ready");
    close(ready_fd);
}

size_t peer_count(void)
{
    return peers_running;
}

void peers_stop(size_t kept)
{
    for (size_t i = kept; i < peers_running; i++) {
        kill(peers[i], SIGKILL);
    }
    while (peers_running > kept) {
        int status = 0;
        bench_check(waitpid(peers[--peers_running], &status, 0), "waitpid");
        if (status != 0 && !(WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL)) {
            bench_fail("a peer failed");
        }
    }
}
