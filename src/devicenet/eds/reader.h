/* What the readers of the sections share. */
#ifndef FM_DEVICENET_EDS_READER_H
#define FM_DEVICENET_EDS_READER_H

#include "devicenet/eds/model.h"
#include "devicenet/eds/syntax.h"

/* A connection's line of [IO_Info], which may stand before the entries that it names. */
struct eds_connection_info {
    unsigned line; /* 0 if the file has none */
    unsigned input;
    unsigned output;
};

struct eds_reader {
    fm_eds *eds;
    struct eds_source source;
    struct eds_scanner scanner;
    struct eds_entry entry; /* the one being read */

    const char *other_network; /* the first that the classification names */
    bool names_devicenet;
    unsigned identity_seen; /* a bit for each keyword */
    unsigned default_connections;
    struct eds_connection_info connections[EDS_CONNECTION_TYPES];
    bool parameter_seen[UINT16_MAX + 1];
};

/* Each takes the present entry, and ignores keywords that it does not know. */
fm_status eds_read_io_info(struct eds_reader *reader);
fm_status eds_read_parameter(struct eds_reader *reader);
fm_status eds_read_enum_pairs(struct eds_reader *reader);
fm_status eds_read_enum_list(struct eds_reader *reader);

/* After the last entry of their sections. */
fm_status eds_finish_io_info(struct eds_reader *reader);
void eds_finish_parameters(struct eds_reader *reader);

#endif
