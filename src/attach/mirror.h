/*
 * Copying a master's declarations and state into a view: each record's writer beside its reader.
 * The declarations travel too, as the application or an editor may have changed the plant file's.
 */
#ifndef FM_ATTACH_MIRROR_H
#define FM_ATTACH_MIRROR_H

#include "attach/protocol.h"
#include "core/master.h"
#include "port/capture_file.h"

/* The master's side. Nothing here allocates. */

void mirror_write_description(struct writer *writer, const fm_master *master);
void mirror_write_master(struct writer *writer, const fm_master *master);
void mirror_write_network(struct writer *writer, const fm_network *network, size_t index);
void mirror_write_device(struct writer *writer, fm_device *device, size_t index);
void mirror_write_frame(struct writer *writer, size_t network, const struct capture_record *record,
                        const uint8_t *data);

/* The view's side. */

struct mirror {
    fm_master *master;
    struct list devices;         /* of fm_device, in the order of the description */
    struct settings *keys;       /* those of the latest declaration */
    struct output_force *forces; /* one for each device, once the description is complete */
};

/* Each fails with FM_ERR_PROTOCOL or FM_ERR_NO_MEMORY. Records of other types are ignored. */
fm_status mirror_read(struct mirror *mirror, uint32_t type, struct reader *record);
fm_status mirror_complete(struct mirror *mirror);

void mirror_set_time(const struct mirror *mirror, fm_time time);
void mirror_free(struct mirror *mirror);

/* For both sides. */

/* Reads a place in the list. -1 gives NULL if that is allowed; any other mistake fails the reader.
 */
void *read_member(struct reader *reader, const struct list *list, bool may_be_none);

/* Gives the force its three buffers. False means no memory. Free force->values. */
bool force_allocate(struct output_force *force, size_t size);

#endif
