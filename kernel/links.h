/* The links and their addresses, kept current from notifications. */
#ifndef KERNEL_LINKS_H
#define KERNEL_LINKS_H

#include "kernel/qdisc.h"
#include "kernel/reporter.h"

struct link_address {
	uint32_t ifindex;
	struct address local;
	struct address peer;  /* FAMILY_NONE if it has none */
	struct prefix subnet; /* the peer's, if it has one */
	bool global;	      /* in scope */
	bool seen;
};

/* Where a link's speed is read from. */
enum speed_origin {
	SPEED_NONE, /* a virtual device, whose reported speed is meaningless */
	SPEED_OWN,
	SPEED_MEMBERS, /* a bond or team: it changes with the members, without notification */
	SPEED_LOWER,
};

struct link {
	struct kernel_link public;
	bool ignores_gateway; /* a point-to-point tunnel that can carry both families */
	enum speed_origin speed_origin;
	uint32_t lower_ifindex;
	struct link_address *addresses; /* only the usable ones */
	size_t address_count;

	/* For queues.c. */
	struct qdisc_tree tree;
	struct htb_classes classes;
	struct link_counters device_counters;
	struct link_counters device_base; /* `device_counters` when the link last had a qdisc */
	uint64_t received_multicast;
	uint64_t shaper_bps;
	uint64_t speed_bps; /* its own; 0 if it has none */
	bool shaper_stale;
	bool speed_stale;

	bool changed; /* since it was last reported */
	bool routing; /* the daemon runs the protocol on it */
	bool seen;
};

struct links {
	struct netlink *netlink;
	const struct reporter *reporter;
	struct link *list; /* by ifindex */
	size_t count;
	uint32_t *removed; /* since the last report */
	size_t removed_count;
	bool disturbed;	     /* a change may have removed or revived routes; the caller clears it */
	uint64_t poll_at_us; /* for speeds of SPEED_MEMBERS */
	struct warning_limit unreadable;
};

void links_free(struct links *links);

/* Dumps all links and addresses. Returns 0 or an errno value. */
int links_load(struct links *links);
/* A netlink_handler for notifications about links, addresses and shapers. */
void links_notice(const struct nlmsghdr *message, void *context);
/* Tells the daemon what has changed. */
void links_report(struct links *links);

struct link *links_find(const struct links *links, uint32_t ifindex);
const struct link *links_named(const struct links *links, const char *name);
/* "?" for an unknown link. */
const char *links_name(const struct links *links, uint32_t ifindex);
/* Iterates over the addresses of global scope. Begins and ends with NULL. */
const struct link_address *links_next_global(const struct links *links,
					     const struct link_address *previous);
bool links_have_address(const struct links *links, const struct address *address);
bool link_source_address(const struct link *link, const struct address *remote,
			 struct address *local);

#endif
