/* The prefixes that this router announces, from the config and from redistribution. */
#ifndef DAEMON_OFFER_H
#define DAEMON_OFFER_H

#include "daemon/loop.h"
#include "kernel/kernel.h"
#include "kernel/prefix_table.h"

struct offers {
	const struct config *config;
	struct router *router;
	struct uplinks *uplinks;

	struct prefix_table waiting; /* for room under max-prefixes */
	bool may_have_room;
};

/* Announces the prefixes of the `announce` lines, and withdraws those that only `old` has. */
void offers_configure(struct offers *offers, const struct config *old, const struct kernel *kernel,
		      struct loop *loop);
/* For redistribution. Both do nothing if an `announce` line has the prefix. */
void offer_redistribute(struct offers *offers, const struct prefix *prefix, bool anycast);
void offer_withdraw(struct offers *offers, const struct prefix *prefix);

/* After a withdrawal or a reload, announces as many of the waiting prefixes as fit. */
void offers_retry(struct offers *offers);

#endif
