/* What the files of daemon/uplink/ share. */
#ifndef DAEMON_UPLINK_STATE_H
#define DAEMON_UPLINK_STATE_H

#include "daemon/uplink/uplinks.h"
#include "kernel/host/host.h"
#include "kernel/uplink/marking.h"
#include "kernel/uplink/policy.h"

struct uplinks {
	struct uplinks_owner owner;
	struct kernel *kernel;
	struct exits exits;
	struct event *tick;
	int echo_descriptors[FAMILIES];
	struct clock_reading emptied[FAMILIES]; /* when each last had nothing to read */
	int echo_error; /* an errno, if the IPv4 socket could not be opened */

	/* The rest is in use only while there are exits. */
	bool sockets_open;
	struct event *readers[FAMILIES];
	struct policy policy;
	struct marking marking;
	struct exit_route routes[EXITS_MAX + 1][FAMILIES]; /* of the uplinks, by number */

	bool host_changed; /* its links, addresses, default routes or rules */
	bool rules_stale;  /* the routing rules or nftables may need to change */
	uint64_t rules_at_us;
	struct phrase problem; /* what the kernel has refused, or empty */
	uint64_t problem_at_us;
};

/* A prefix whose packets all leave by one uplink. */
struct source_pin {
	struct prefix prefix;
	unsigned number;
};

struct source_pins {
	struct source_pin *list;
	size_t count;
};

/* links.c: tells the exits of the host's links, routes and addresses. */
void links_attach(struct uplinks *uplinks);
void links_find_own_sources(struct uplinks *uplinks);
/* free() the list. */
struct source_pins links_pin_sources(const struct uplinks *uplinks);

/* steering.c: writes the exits' choices to the kernel. */
void steering_apply(struct uplinks *uplinks, uint64_t now_us);
void steering_remove(struct uplinks *uplinks);
/* Logs only the first of a run of problems. */
void steering_report_problem(struct uplinks *uplinks, struct phrase problem);

#endif
