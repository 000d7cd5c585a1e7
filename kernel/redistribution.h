/* Follows the kernel's routes, and announces the prefixes that `redistribute` rules choose. */
#ifndef KERNEL_REDISTRIBUTION_H
#define KERNEL_REDISTRIBUTION_H

#include "kernel/links.h"
#include "kernel/prefix_table.h"
#include "kernel/route_message.h"

/* Initialize with only the first three members set. */
struct redistribution {
	struct netlink *netlink;
	const struct reporter *reporter;
	const struct links *links;
	struct redistribute_rule *rules;
	size_t rule_count;
	struct prefix_table prefixes;
	struct record_queue changes;
	bool stale; /* only a dump can tell what is to be announced */
	bool has_object_routes;
	uint64_t next_scan_us;
};

void redistribution_configure(struct redistribution *redistribution, const struct config *config);
void redistribution_free(struct redistribution *redistribution);

/* A netlink_handler for notifications of routes and nexthops. NULL means that some were lost. */
void redistribution_notice(const struct nlmsghdr *message, void *context);

void redistribution_run(struct redistribution *redistribution, uint64_t now_us);
uint64_t redistribution_wake_us(const struct redistribution *redistribution);

bool redistribution_has(const struct redistribution *redistribution, const struct prefix *prefix,
			bool *anycast);

bool redistribute_rule_matches(const struct redistribute_rule *rule,
			       const struct route_message *route);
/* Whether that rule is the first to match any of these routes, or an address of a link. */
bool redistribution_uses(const struct redistribution *redistribution, size_t rule,
			 const struct route_message *routes, size_t count);

#endif
