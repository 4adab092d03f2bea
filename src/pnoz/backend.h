#ifndef FM_PNOZ_BACKEND_H
#define FM_PNOZ_BACKEND_H

#include "core/backend.h"

extern const struct backend pnoz_backend;

#endif
