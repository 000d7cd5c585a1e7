/* Drives proto/uplink/ with sockets and netlink. While there are no exits, it touches nothing. */
#ifndef DAEMON_UPLINK_UPLINKS_H
#define DAEMON_UPLINK_UPLINKS_H

#include "daemon/interface.h"
#include "daemon/store.h"

/* What the uplinks need from the rest of the daemon. */
struct uplinks_owner {
	struct loop *loop;
	struct log *log;
	const struct store *store;
	const struct config *config;
	const struct interfaces *interfaces;
};

/* Call it while the daemon may still open raw sockets. */
struct uplinks *uplinks_new(const struct uplinks_owner *owner);
void uplinks_start(struct uplinks *uplinks, struct router *router, struct kernel *kernel);
/* With `keep`, the kernel goes on placing connections as it was last told. */
void uplinks_free(struct uplinks *uplinks, bool keep);
/* Removes what a daemon that is not running has left in the kernel. */
void uplinks_flush(void);

/* After a reload, while the old config still exists. */
void uplinks_configure(struct uplinks *uplinks);

/* These three only record a change, so the router's and the kernel's hooks may call them. */
void uplinks_notice_link(struct uplinks *uplinks);
void uplinks_notice_route(struct uplinks *uplinks, const struct prefix *prefix, uint32_t group);
/* True for a prefix that the caller must not announce or withdraw, as the exits decide on it. */
bool uplinks_notice_offer(struct uplinks *uplinks, const struct prefix *prefix, bool offered);

#endif
