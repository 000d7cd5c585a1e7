/* Reads the kernel's routing policy rules. */
#include "kernel/host/rules.h"

#include <linux/fib_rules.h>

static void rule_take(const struct nlmsghdr *message, void *context)
{
	static const uint16_t others[] = {FRA_L3MDEV,	   FRA_UID_RANGE,   FRA_IP_PROTO,
					  FRA_SPORT_RANGE, FRA_DPORT_RANGE, FRA_TUN_ID};
	struct policy_rules *rules = context;
	const struct fib_rule_hdr *header = mnl_nlmsg_get_payload(message);
	const struct nlattr *attributes[FRA_DPORT_RANGE + 1];

	if (header->family != AF_INET && header->family != AF_INET6)
		return;
	attributes_of_message(message, sizeof(*header), attributes, COUNT_OF(attributes));

	const struct nlattr *suppress = attributes[FRA_SUPPRESS_PREFIXLEN];
	struct policy_rule rule = {
		.family = header->family == AF_INET ? FAMILY_IPV4 : FAMILY_IPV6,
		.action = header->action,
		.priority = attribute_u32(attributes[FRA_PRIORITY]),
		.table = attribute_u32(attributes[FRA_TABLE]),
		.target = attribute_u32(attributes[FRA_GOTO]),
		.min_length = suppress != NULL ? attribute_u32(suppress) + 1 : 0,
		.from = {attribute_address(attributes[FRA_SRC]), header->src_len},
		.to = {attribute_address(attributes[FRA_DST]), header->dst_len},
		.mark = attribute_u32(attributes[FRA_FWMARK]),
		.mask = attribute_u32(attributes[FRA_FWMASK]),
		.has_other_selectors = header->tos != 0,
		.inverted = (header->flags & FIB_RULE_INVERT) != 0,
	};

	rule.to.address.family = rule.family;
	attribute_copy(attributes[FRA_PROTOCOL], &rule.protocol, sizeof(rule.protocol));
	attribute_copy(attributes[FRA_IIFNAME], rule.iif, sizeof(rule.iif) - 1);
	attribute_copy(attributes[FRA_OIFNAME], rule.oif, sizeof(rule.oif) - 1);
	for (size_t i = 0; i < COUNT_OF(others); i++)
		rule.has_other_selectors |= attributes[others[i]] != NULL;
	ARRAY_APPEND(rules->list, rules->count, rule);
}

int rules_dump(struct netlink *netlink, struct policy_rules *rules)
{
	return netlink_dump_all(netlink, RTM_GETRULE, sizeof(struct fib_rule_hdr), rule_take,
				rules);
}
