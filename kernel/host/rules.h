/* Reads the kernel's routing policy rules. */
#ifndef KERNEL_HOST_RULES_H
#define KERNEL_HOST_RULES_H

#include "kernel/netlink.h"
#include "proto/router.h"

struct policy_rule {
	uint32_t priority;
	uint32_t table;
	uint8_t family;
	uint8_t protocol;
	uint8_t action;	     /* FR_ACT_* */
	uint32_t target;     /* of a goto: a priority */
	uint32_t min_length; /* shorter routes are suppressed: suppress_prefixlength + 1, or 0 */
	struct prefix from;
	struct prefix to;
	uint32_t mark;
	uint32_t mask;
	char iif[INTERFACE_NAME_SIZE];
	char oif[INTERFACE_NAME_SIZE];
	bool has_other_selectors; /* ToS, VRF, user, protocol, ports or tunnel id */
	bool inverted;
	bool takes_transit; /* it matches unmarked packets from neighbours; set by host/foreign.c */
};

struct policy_rules {
	struct policy_rule *list;
	size_t count;
};

/* Appends all IPv4 and IPv6 rules, in the kernel's order. Returns 0 or an errno value.  */
int rules_dump(struct netlink *netlink, struct policy_rules *rules);

#endif
