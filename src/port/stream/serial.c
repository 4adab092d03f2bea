/*
 * A serial line, through termios.
 *
 * The kernel keeps no receive time for its bytes, and a USB adapter may hold them for 16 ms
 * besides. All that is known is that they came after the last read; see node_arrival().
 */
#include <errno.h>
#include <fcntl.h>
#include <linux/major.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "port/claim.h"
#include "port/fork.h"
#include "port/stream/transfer.h"

enum {
    START_AND_DATA_BITS = 9
};

struct serial {
    struct port port;
    int fd;
    bool locked;
    struct claim claim; /* only to be named by; the lock is on the device */
    bool lost;
};

static speed_t speed_of(uint32_t bit_rate)
{
    static const struct {
        uint32_t bit_rate;
        speed_t speed;
    } speeds[] = {
        {1200, B1200},   {2400, B2400},   {4800, B4800},   {9600, B9600},
        {19200, B19200}, {38400, B38400}, {57600, B57600}, {115200, B115200},
    };
    for (size_t i = 0; i < COUNT_OF(speeds); i++) {
        if (speeds[i].bit_rate == bit_rate) {
            return speeds[i].speed;
        }
    }
    return B0;
}

bool serial_rate_is_standard(uint32_t bit_rate)
{
    return speed_of(bit_rate) != B0;
}

fm_time serial_transfer_time(const struct serial_line *line, size_t bytes)
{
    size_t parity_bits = line->parity != PARITY_NONE;
    size_t bits = bytes * (START_AND_DATA_BITS + parity_bits + line->stop_bits);
    return FM_SECONDS(bits) / line->bit_rate;
}

static void lose(struct serial *serial, int number)
{
    struct error error;
    error_set(&error, FM_ERR_LINK_DOWN, "lost %s: %s; check that its adapter is plugged in",
              serial->port.context.interface,
              number == STREAM_ENDED ? "the line hung up" : strerror(number));
    serial->lost = true;
    port_watch(&serial->port, 0, serial->fd, 0);
    port_signal(&serial->port, PORT_LOST, &error);
}

static void serial_ready(struct port *port, unsigned slot, int events)
{
    (void)slot;
    (void)events;
    struct serial *serial = CONTAINER_OF(port, struct serial, port);
    int number = serial->lost ? STREAM_GOOD : stream_receive(port, serial->fd, 0, NULL);
    if (number != STREAM_GOOD) {
        lose(serial, number);
    }
}

static enum send_result serial_send(struct port *port, const struct frame *frame, fm_time now)
{
    (void)now;
    struct serial *serial = CONTAINER_OF(port, struct serial, port);
    int number = serial->lost ? STREAM_GOOD : stream_send(serial->fd, false, frame);
    if (number != STREAM_GOOD) {
        lose(serial, number);
    }
    return serial->lost ? SEND_FAILED : SEND_OK;
}

static void serial_close(struct port *port)
{
    struct serial *serial = CONTAINER_OF(port, struct serial, port);
    /* close() waits for unsent bytes, even on a non-blocking descriptor. */
    if (serial->locked) {
        tcflush(serial->fd, TCOFLUSH);
    }
    fork_close(serial->fd);
    claim_release(&serial->claim);
    free(serial);
}

static const struct port_ops serial_ops = {
    .send = serial_send, .ready = serial_ready, .close = serial_close};

static bool is_pseudo_terminal(int fd)
{
    struct stat status;
    return fstat(fd, &status) == 0 && major(status.st_rdev) >= UNIX98_PTY_SLAVE_MAJOR &&
           major(status.st_rdev) < UNIX98_PTY_SLAVE_MAJOR + UNIX98_PTY_MAJOR_COUNT;
}

tcflag_t serial_framing(const struct serial_line *line)
{
    static const tcflag_t parities[] = {[PARITY_EVEN] = PARENB, [PARITY_ODD] = PARENB | PARODD};
    return CS8 | parities[line->parity] | (line->stop_bits == 2 ? CSTOPB : 0U);
}

/* flock() is advisory, but unlike TIOCEXCL it binds root too and ends with the process. */
static fm_status lock(struct serial *serial, const char *path, struct error *error)
{
    struct stat status = {0};
    char resource[sizeof "serial/4294967295:4294967295"];
    char holder[HOLDER_TEXT_SIZE];
    (void)fstat(serial->fd, &status);
    text_format(resource, sizeof resource, "serial/%u:%u", major(status.st_rdev),
                minor(status.st_rdev));
    serial->locked = flock(serial->fd, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK;
    if (serial->locked) {
        (void)claim_take(&serial->claim, &serial->port, resource, holder);
        return FM_OK;
    }
    if (claim_find_holder(resource, holder)) {
        return error_set(error, FM_ERR_SYSTEM, "%s is in use by %s; stop that one first", path,
                         holder);
    }
    return error_set(error, FM_ERR_SYSTEM, "%s is in use; `fuser -v %s` shows by whom", path, path);
}

static fm_status configure(struct serial *serial, const char *path, const struct serial_line *line,
                           struct error *error)
{
    int fd = serial->fd;
    struct termios settings;
    if (tcgetattr(fd, &settings) != 0) {
        return error_set(error, FM_ERR_NO_INTERFACE, "%s is not a serial port", path);
    }
    if (lock(serial, path, error) != FM_OK) {
        return error->status;
    }
    /* A pseudo-terminal has no parity, and tcsetattr() may fail if asked for it. */
    tcflag_t framing = serial_framing(line) & ~(is_pseudo_terminal(fd) ? PARENB : 0U);
    speed_t speed = speed_of(line->bit_rate);
    /* A character with wrong parity is read as 0, so that the telegram keeps its length. */
    settings.c_iflag = IGNBRK | (line->parity != PARITY_NONE ? INPCK : 0U);
    settings.c_oflag = 0;
    settings.c_lflag = 0;
    settings.c_cflag = framing | CREAD | CLOCAL;
    settings.c_cc[VMIN] = 1; /* with 0, an idle line would read like a hang-up */
    settings.c_cc[VTIME] = 0;
    /* tcsetattr() succeeds if any one change was made, so the result is read back. */
    if (cfsetspeed(&settings, speed) != 0 || tcsetattr(fd, TCSANOW, &settings) != 0 ||
        tcgetattr(fd, &settings) != 0 || cfgetospeed(&settings) != speed ||
        (settings.c_cflag & (CSIZE | CSTOPB | PARENB | PARODD)) != framing) {
        return error_set(error, FM_ERR_SYSTEM,
                         "%s does not take this bitrate, parity and stop_bits; try another adapter",
                         path);
    }
    tcflush(fd, TCIFLUSH);
    return FM_OK;
}

static fm_status explain_failure(const char *path, int number, struct error *error)
{
    if (number == EACCES || number == EPERM) {
        return error_set(error, FM_ERR_PERMISSION,
                         "cannot open %s: %s; run `sudo adduser $USER dialout` and log in again",
                         path, strerror(number));
    }
    if (number == ENOENT || number == ENODEV || number == ENXIO || number == EISDIR) {
        return error_set(error, FM_ERR_NO_INTERFACE,
                         "cannot open %s: %s; `ls /dev/serial/by-id /dev/ttyS*` lists serial ports",
                         path, strerror(number));
    }
    return error_set(error, FM_ERR_SYSTEM, "cannot open %s: %s", path, strerror(number));
}

fm_status serial_open(const struct port_context *context, const char *path,
                      const struct serial_line *line, struct port **port, struct error *error)
{
    if (context->stuck) {
        return explain_failure(path, access(path, F_OK) == 0 ? ETIMEDOUT : errno, error);
    }
    int fd = open(path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0) {
        return explain_failure(path, errno, error);
    }
    struct serial *serial = calloc(1, sizeof *serial);
    if (serial == NULL) {
        close(fd);
        return error_set(error, FM_ERR_NO_MEMORY, "out of memory");
    }
    port_init(&serial->port, &serial_ops, context);
    serial->fd = fd;
    port_keep_from_children(&serial->port, fd);
    if (configure(serial, path, line, error) != FM_OK) {
        port_close(&serial->port);
        return error->status;
    }
    port_watch(&serial->port, 0, fd, EV_READ);
    *port = &serial->port;
    return FM_OK;
}
