/* The routing rules and tables of uplinks. They are known from others' by UPLINK_PROTOCOL. */
#ifndef KERNEL_UPLINK_POLICY_H
#define KERNEL_UPLINK_POLICY_H

#include "kernel/host/rules.h"
#include "kernel/uplink/layout.h"

/* After the rules that operators usually add, and around the main table's 32766. */
enum {
	PRIORITY_PROBE = 32000,	   /* a probe takes its exit, whatever other route there is */
	PRIORITY_SPECIFIC = 32001, /* any route but a default comes before the exits */
	PRIORITY_MARK = 32002,
	PRIORITY_RANK = 32003,
	PRIORITY_SOURCE = 32004,
	PRIORITY_OWN = 32005,
	PRIORITY_LAST = 32800, /* for rp_filter, if the main table has no default route */
};

enum route_kind {
	ROUTE_ABSENT,
	ROUTE_UNREACHABLE,
	ROUTE_UPLINK,
	ROUTE_TUNNEL,
};

/* The default route of one table. It has no padding: memcmp() compares two. */
struct exit_route {
	uint32_t ifindex;
	uint32_t router_id; /* at the far end of the tunnel */
	struct address gateway;
	struct address source;
	uint16_t kind;
};

struct policy {
	struct netlink *netlink;
	uint32_t router_id;
	uint32_t first_table;
	struct policy_rules rules;
	bool rules_known;
	struct exit_route routes[NUMBERS][FAMILIES];
	bool routes_known[NUMBERS][FAMILIES];
};

/* These write only what differs from the last time. They return 0 or an errno value. */
int policy_set_route(struct policy *policy, unsigned number, uint8_t family,
		     const struct exit_route *route);
/* Takes over `wanted`. Each rule looks up a table, and has only the selectors that uplinks use. */
int policy_set_rules(struct policy *policy, struct policy_rules wanted);

/* Makes the next writes unconditional, because another program may have changed the kernel. */
void policy_invalidate(struct policy *policy);
/* Removes every rule and route of ours, also those of an earlier process. */
void policy_clear(struct policy *policy);
void policy_free(struct policy *policy);

#endif
