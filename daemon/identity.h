/* The router id of a daemon whose config gives none. */
#ifndef DAEMON_IDENTITY_H
#define DAEMON_IDENTITY_H

#include "daemon/store.h"

/* The id that is stored for this machine. If there is none, it derives one and stores it. */
uint32_t identity_router_id(const struct store *store);

#endif
