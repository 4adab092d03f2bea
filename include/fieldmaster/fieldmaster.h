/**
 * @file
 * The common API: what is the same on every network. Include this header; it brings in the parts,
 * and the rules below hold for all headers.
 *
 * A program creates a master, declares networks and devices (or loads a plant file), starts the
 * master and runs its loop. The library then brings devices online and keeps them there.
 *
 * **Threads.** The library starts none. Every call belongs to the *loop thread*, the one thread
 * that is running the master's loop or, between runs, owns the master, unless its description says
 * "any thread". Masters share nothing.
 *
 * **Callbacks** run on the loop thread, never from inside the call that caused them. They may make
 * any call except those that run the loop and fm_master_destroy(), and must not block. One may be
 * left by a C++ exception or `longjmp()`. It then counts as made, and nothing is sent until the
 * application runs the loop again or destroys the master. After `longjmp()` or `catch`, run the
 * loop from the function that ran it before or from one of its callers; a call from much deeper in
 * the stack is taken for one from the callback, and refused. A link driver's functions must return.
 *
 * **Forking.** A child of `fork()` may live on, call `exec()` or exit without harm to the master or
 * to a later one: locks and connections are closed in the child. There, fm_master_stop(),
 * fm_master_destroy() and fm_capture_close() leave the devices and files alone, so exit handlers
 * may call them. A child that starts or runs its copy, as after `daemon()`, takes the master over
 * and reopens what was closed; the parent must not use it again.
 *
 * **Errors.** A call that can fail returns an ::fm_status. Loop-thread calls on a master, network
 * or device also leave a message for fm_master_error(). Pointers must not be NULL unless the
 * description allows it.
 *
 * **Ownership.** The master owns all its handles, and they stay valid until fm_master_destroy().
 * Strings and buffers passed in are copied. Strings returned are printable UTF-8 and belong to the
 * library.
 *
 * **Growth.** Later releases may add enumerators, and fields at the end of a struct that begins
 * with `size`. Set `size` with `sizeof` in such a struct before passing it in.
 */
#ifndef FIELDMASTER_FIELDMASTER_H
#define FIELDMASTER_FIELDMASTER_H

#include <fieldmaster/base.h>
#include <fieldmaster/data.h>
#include <fieldmaster/device.h>
#include <fieldmaster/event.h>
#include <fieldmaster/group.h>
#include <fieldmaster/hosting.h>
#include <fieldmaster/master.h>
#include <fieldmaster/network.h>
#include <fieldmaster/request.h>
#include <fieldmaster/signal.h>
#include <fieldmaster/stats.h>

#ifdef __cplusplus
extern "C" {
#endif

#define FM_VERSION_MAJOR 1 /**< Changes only with the SONAME. */
#define FM_VERSION_MINOR 1 /**< Changes when something is added. */
#define FM_VERSION_PATCH 0 /**< Changes with corrections. */

/** The version of the library that is loaded, such as "1.1.0". Any thread. */
FM_API const char *fm_version(void);

#ifdef __cplusplus
}
#endif

#endif
