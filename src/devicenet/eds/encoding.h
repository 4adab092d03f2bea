/* EDS files are meant to be ASCII, but vendors save them in their own code page. */
#ifndef FM_DEVICENET_EDS_ENCODING_H
#define FM_DEVICENET_EDS_ENCODING_H

#include "devicenet/eds/source.h"
#include "util/encoding.h"

/*
 * Replaces *text, which is on the heap, by UTF-8. It matters beyond spelling: the second byte of a
 * Shift-JIS character can be a backslash. *guess receives the name of the code page that was
 * assumed, or NULL if none had to be.
 */
fm_status eds_to_utf8(const struct eds_source *source, enum encoding stated, char **text,
                      const char **guess);

#endif
