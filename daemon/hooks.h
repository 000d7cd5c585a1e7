/* The callbacks of the router and of the kernel. Most pass a call from one to the other. */
#ifndef DAEMON_HOOKS_H
#define DAEMON_HOOKS_H

#include "daemon/interface.h"
#include "daemon/offer.h"
#include "daemon/store.h"

/* The context of both tables. kernel_open() and kernel_flush() need only the store. */
struct hooks {
	struct store *store;
	struct router *router;
	struct kernel *kernel;
	struct interfaces *interfaces;
	struct offers *offers;
	struct uplinks *uplinks;
	int echo_socket;
};

extern const struct router_ops hooks_for_router;
extern const struct kernel_ops hooks_for_kernel;

#endif
