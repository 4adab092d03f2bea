/* Hosts and ports as people write them. */
#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "port/stream/stream.h"
#include "util/parse.h"

#define DIGITS_AND_DOTS "0123456789."
#define NAME_CHARACTERS DIGITS_AND_DOTS "-_abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
#define BLANKS " \t\r\n"

static bool parse_address(const char *text, uint32_t *address)
{
    struct in_addr parsed;
    if (inet_pton(AF_INET, text, &parsed) != 1) {
        return false;
    }
    *address = ntohl(parsed.s_addr);
    return true;
}

fm_status tcp_endpoint_parse(const char *text, uint16_t default_port, struct tcp_endpoint *endpoint,
                             struct error *error)
{
    size_t length = strspn(text, NAME_CHARACTERS);
    if (length == 0 || length >= sizeof endpoint->host ||
        (text[length] != '\0' && text[length] != ':')) {
        return error_set(error, FM_ERR_BAD_CONFIG, "the host must be an IPv4 address or a name");
    }
    int64_t port = default_port;
    if (text[length] == ':' &&
        (!parse_integer(text + length + 1, &port) || port < 1 || port > UINT16_MAX)) {
        return error_set(error, FM_ERR_BAD_CONFIG, "the port must be a number from 1 to 65535");
    }
    *endpoint = (struct tcp_endpoint){.port = (uint16_t)port};
    memcpy(endpoint->host, text, length);
    if (strspn(text, DIGITS_AND_DOTS) == length &&
        !parse_address(endpoint->host, &endpoint->address)) {
        return error_set(error, FM_ERR_BAD_CONFIG,
                         "an IPv4 address is four numbers from 0 to 255, without leading zeros");
    }
    return FM_OK;
}

/* A line of hosts(5) is an address, its names, and perhaps a comment. */
static bool match_line(char *line, const char *name, uint32_t *address)
{
    line[strcspn(line, "#")] = '\0';
    char *rest = NULL;
    const char *number = strtok_r(line, BLANKS, &rest);
    for (const char *word = number; word != NULL;) {
        word = strtok_r(NULL, BLANKS, &rest);
        if (word != NULL && text_equal(word, name)) {
            return parse_address(number, address);
        }
    }
    return false;
}

static bool find_in_hosts(const char *path, const char *name, uint32_t *address)
{
    FILE *file = fopen(path, "re");
    if (file == NULL) {
        return false;
    }
    char *line = NULL;
    size_t capacity = 0;
    bool found = false;
    while (!found && getline(&line, &capacity, file) >= 0) {
        found = match_line(line, name, address);
    }
    free(line);
    fclose(file);
    return found;
}

fm_status tcp_endpoint_resolve(struct tcp_endpoint *endpoint, const char *hosts_file,
                               struct error *error)
{
    const char *host = text_equal(endpoint->host, "localhost") ? "127.0.0.1" : endpoint->host;
    if (parse_address(host, &endpoint->address) ||
        find_in_hosts(hosts_file, host, &endpoint->address)) {
        return FM_OK;
    }
    return error_set(error, FM_ERR_NO_INTERFACE,
                     "%s has no IPv4 address in %s, and DNS is not used because it can stall the "
                     "loop; add it there, or give the address that `getent ahostsv4 %s` shows",
                     host, hosts_file, host);
}
