/* The routing rules and tables of uplinks. */
#include "kernel/uplink/policy.h"

#include <errno.h>
#include <linux/fib_rules.h>
#include <stdlib.h>
#include <string.h>

#include "kernel/route_message.h"
#include "kernel/uplink/tunnel.h"

static int route_send(struct netlink *netlink, struct nlmsghdr *message)
{
	((struct rtmsg *)mnl_nlmsg_get_payload(message))->rtm_protocol = UPLINK_PROTOCOL;
	return netlink_write(netlink, message);
}

static int route_delete(struct netlink *netlink, uint8_t family, uint32_t table)
{
	union netlink_request request;

	route_message_delete(&request.header,
			     &(struct route_slot){.prefix.address.family = family, .table = table},
			     NULL);

	const int error = route_send(netlink, &request.header);

	return error == ESRCH || error == ENOENT ? 0 : error;
}

static int route_write(const struct policy *policy, uint8_t family, uint32_t table,
		       const struct exit_route *route)
{
	const bool onlink =
		route->gateway.family != FAMILY_NONE && !address_is_link_local(&route->gateway);
	const struct route_message wanted = {
		.slot = {.prefix.address.family = family, .table = table},
		.type = route->kind == ROUTE_UNREACHABLE ? RTN_UNREACHABLE : RTN_UNICAST,
		.hop = {route->ifindex, route->gateway, onlink ? RTNH_F_ONLINK : 0},
		.source = route->source,
	};
	union netlink_request request;

	route_message_copy(&request.header, &wanted, true);
	if (route->kind == ROUTE_TUNNEL)
		tunnel_put_encapsulation(&request.header, policy->router_id, route->router_id);
	return route_send(policy->netlink, &request.header);
}

int policy_set_route(struct policy *policy, unsigned number, uint8_t family,
		     const struct exit_route *route)
{
	struct exit_route *installed = &policy->routes[number][family_index(family)];
	bool *known = &policy->routes_known[number][family_index(family)];
	const uint32_t table = policy->first_table + number;

	if (*known && memcmp(installed, route, sizeof(*route)) == 0)
		return 0;

	int error = route->kind == ROUTE_ABSENT ? route_delete(policy->netlink, family, table)
						: route_write(policy, family, table, route);

	/* A kernel without IPv6 needs no routes for it. */
	if (error == EOPNOTSUPP && route->ifindex == 0)
		error = 0;
	*installed = *route;
	*known = error == 0;
	return error;
}

static bool rule_equal(const struct policy_rule *a, const struct policy_rule *b)
{
	return a->priority == b->priority && a->table == b->table && a->family == b->family &&
	       a->mark == b->mark && a->mask == b->mask && a->min_length == b->min_length &&
	       prefix_equal(&a->from, &b->from) && strcmp(a->iif, b->iif) == 0 &&
	       strcmp(a->oif, b->oif) == 0;
}

static bool rules_have(const struct policy_rule *rules, size_t count,
		       const struct policy_rule *rule)
{
	for (size_t i = 0; i < count; i++)
		if (rule_equal(&rules[i], rule))
			return true;
	return false;
}

static int rule_send(struct netlink *netlink, const struct policy_rule *rule, bool add)
{
	union netlink_request request;
	struct nlmsghdr *message = &request.header;
	struct fib_rule_hdr *header = netlink_begin(message, add ? RTM_NEWRULE : RTM_DELRULE,
						    add ? NLM_F_CREATE : 0, sizeof(*header));

	header->family = socket_family(rule->family);
	header->action = FR_ACT_TO_TBL;
	header->src_len = rule->from.length;
	mnl_attr_put_u8(message, FRA_PROTOCOL, UPLINK_PROTOCOL);
	mnl_attr_put_u32(message, FRA_PRIORITY, rule->priority);
	mnl_attr_put_u32(message, FRA_TABLE, rule->table);
	if (rule->mask != 0) {
		mnl_attr_put_u32(message, FRA_FWMARK, rule->mark);
		mnl_attr_put_u32(message, FRA_FWMASK, rule->mask);
	}
	if (rule->from.length > 0)
		attribute_put_address(message, FRA_SRC, &rule->from.address);
	if (rule->iif[0] != '\0')
		mnl_attr_put_strz(message, FRA_IIFNAME, rule->iif);
	if (rule->oif[0] != '\0')
		mnl_attr_put_strz(message, FRA_OIFNAME, rule->oif);
	if (rule->min_length > 0)
		mnl_attr_put_u32(message, FRA_SUPPRESS_PREFIXLEN, rule->min_length - 1);

	const int error = netlink_write(netlink, message);

	return error == EAFNOSUPPORT && rule->family == FAMILY_IPV6 ? 0 : error;
}

/* New rules go in before old ones go, so that no packet finds neither. */
static int rules_reconcile(struct netlink *netlink, const struct policy_rules *wanted)
{
	struct policy_rules found = {0};
	int error = rules_dump(netlink, &found);
	size_t ours = 0;

	for (size_t i = 0; i < found.count; i++)
		if (found.list[i].protocol == UPLINK_PROTOCOL)
			found.list[ours++] = found.list[i];
	for (size_t i = 0; error == 0 && i < wanted->count; i++)
		if (!rules_have(found.list, ours, &wanted->list[i]) &&
		    !rules_have(wanted->list, i, &wanted->list[i]))
			error = rule_send(netlink, &wanted->list[i], true);
	for (size_t i = 0; error == 0 && i < ours; i++)
		if (!rules_have(wanted->list, wanted->count, &found.list[i]))
			error = rule_send(netlink, &found.list[i], false);
	free(found.list);
	return error;
}

int policy_set_rules(struct policy *policy, struct policy_rules wanted)
{
	bool same = policy->rules_known && wanted.count == policy->rules.count;

	for (size_t i = 0; same && i < wanted.count; i++)
		same = rule_equal(&wanted.list[i], &policy->rules.list[i]);

	const int error = same ? 0 : rules_reconcile(policy->netlink, &wanted);

	free(policy->rules.list);
	policy->rules = wanted;
	policy->rules_known = error == 0;
	return error;
}

void policy_invalidate(struct policy *policy)
{
	policy->rules_known = false;
	memset(policy->routes_known, 0, sizeof(policy->routes_known));
}

struct slots {
	struct route_slot *list;
	size_t count;
};

static void slot_take(const struct route_message *route, void *context)
{
	struct slots *slots = context;

	ARRAY_APPEND(slots->list, slots->count, route->slot);
}

void policy_clear(struct policy *policy)
{
	struct slots slots = {0};

	policy_invalidate(policy);
	policy_set_rules(policy, (struct policy_rules){0});
	route_dump(policy->netlink, UPLINK_PROTOCOL, slot_take, &slots);
	for (size_t i = 0; i < slots.count; i++)
		route_delete(policy->netlink, slots.list[i].prefix.address.family,
			     slots.list[i].table);
	free(slots.list);
}

void policy_free(struct policy *policy)
{
	free(policy->rules.list);
	policy->rules = (struct policy_rules){0};
}
