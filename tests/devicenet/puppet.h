/* Nodes that answer from a script of literal bytes, on a socket for `fd:N`. */
#ifndef FM_TESTS_DEVICENET_PUPPET_H
#define FM_TESTS_DEVICENET_PUPPET_H

#include "support/process.h"

/*
 * The script is pairs such as "42E#4B03010100>CB00", with spaces between them: an identifier of
 * Group 2 and the whole body, then the body of the answer, which goes out on that node's response
 * identifier. Anything else gets no answer.
 *
 * Returns the process, which ends once the socket has been closed by all who hold it. Its exit
 * status is 0 if every pair was used.
 */
pid_t puppet_start(const char *script, int *socket);

#endif
