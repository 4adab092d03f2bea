/**
 * @file
 * Groups: devices of one network whose outputs leave in one cycle, and whose inputs are read as one
 * cycle's snapshot.
 *
 * Devices with the same `group` key form a group when the master first starts. A group's data is
 * that of its members, one after the other in their order of declaration, with no padding. The
 * master owns the handles. Once it has started, every call here may be made from any thread, and
 * takes no lock.
 */
#ifndef FIELDMASTER_GROUP_H
#define FIELDMASTER_GROUP_H

#include <fieldmaster/base.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct fm_group fm_group; /**< One group. */

/** The group of that name, or NULL. There is none before the first start. */
FM_API fm_group *fm_master_find_group(const fm_master *master, const char *name);

/** The group at @p index in order of declaration, or NULL. */
FM_API fm_group *fm_master_group(const fm_master *master, size_t index);

/** The group's name. */
FM_API const char *fm_group_name(const fm_group *group);

/** The member at @p index in order of declaration, or NULL. */
FM_API fm_device *fm_group_device(const fm_group *group, size_t index);

/** The sum of the members' input sizes. */
FM_API size_t fm_group_input_size(const fm_group *group);

/** The sum of the members' output sizes. */
FM_API size_t fm_group_output_size(const fm_group *group);

/**
 * As fm_device_read(), for all members as they were at the end of the latest cycle. The inputs are
 * valid only while every member's are. A member that missed that cycle has its previous inputs in
 * the snapshot, and @p age is that of the oldest.
 *
 * @return ::FM_OK, ::FM_ERR_STALE or ::FM_ERR_OUT_OF_RANGE.
 */
FM_API fm_status fm_group_read(const fm_group *group, void *inputs, size_t size, fm_time *age);

/**
 * As fm_device_write(), for all members at once. The next cycle to begin sends all of it. A member
 * that is idle, held or lost goes without, and one may still be written alone: the later write
 * wins.
 *
 * @return ::FM_OK, ::FM_ERR_OUT_OF_RANGE or ::FM_ERR_BUSY.
 */
FM_API fm_status fm_group_write(fm_group *group, const void *outputs, size_t size);

#ifdef __cplusplus
}
#endif

#endif
