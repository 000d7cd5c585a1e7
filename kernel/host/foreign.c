/* A snapshot of the routes and rules that are not ours. */
#include "kernel/host/foreign.h"

#include <linux/fib_rules.h>
#include <linux/nexthop.h>
#include <stdlib.h>

/* About a megabyte. Beyond this, only routes that are connected or overlap ours are kept. */
#define ROUTES_KEPT 10000

/* Short prefixes may cover ours. Lying inside our default route does not count as overlap. */
static bool overlaps_ours(const struct fib *fib, const struct prefix *prefix)
{
	const struct route *ours = routes_covering(fib, prefix);

	return prefix->length <= 8 || (ours != NULL && ours->key.prefix.length > 0);
}

static bool route_is_of_interest(const struct route_message *route)
{
	const uint8_t type = route->type;

	return route->protocol != KERNEL_PROTOCOL && route->protocol != UPLINK_PROTOCOL &&
	       prefix_is_routable(&route->slot.prefix) &&
	       (type == RTN_UNICAST || type == RTN_BLACKHOLE || type == RTN_UNREACHABLE ||
		type == RTN_PROHIBIT || type == RTN_THROW);
}

bool foreign_concerned(const struct foreign *foreign, const struct route_message *route)
{
	return route_is_of_interest(route) &&
	       (!foreign->partial || route_is_connected(foreign->fib->links, route) ||
		overlaps_ours(foreign->fib, &route->slot.prefix));
}

static void foreign_take_route(const struct nlmsghdr *message, void *context)
{
	struct foreign *foreign = context;
	struct route_message route;
	const struct prefix *prefix = &route.slot.prefix;

	foreign->partial |= foreign->route_count >= ROUTES_KEPT;
	if (!route_message_read(&route, message) || !foreign_concerned(foreign, &route))
		return;
	ARRAY_APPEND(foreign->routes, foreign->route_count, route);
	foreign->has_length[fib_family_of(prefix)][prefix->length] = true;
	if (prefix->length > 0 || route.type != RTN_UNICAST)
		return;
	for (size_t cursor = 0; route_message_next_hop(message, &cursor, &route.hop);) {
		route.dead = (route.hop.flags & (RTNH_F_DEAD | RTNH_F_LINKDOWN)) != 0;
		ARRAY_APPEND(foreign->defaults, foreign->default_count, route);
	}
}

static void hop_take(const struct nlmsghdr *message, void *context)
{
	struct route_hop *hop = context;

	hop->ifindex = attribute_u32(message_attribute(message, sizeof(struct nhmsg), NHA_OIF));
	hop->gateway =
		attribute_address(message_attribute(message, sizeof(struct nhmsg), NHA_GATEWAY));
}

/* With nexthop_compat_mode 0, a route names only its nexthop object. */
static void route_resolve(struct route_message *route, struct netlink *netlink)
{
	union netlink_request request;

	if (route->hop.ifindex != 0 || route->group_id == 0)
		return;
	netlink_begin(&request.header, RTM_GETNEXTHOP, 0, sizeof(struct nhmsg));
	mnl_attr_put_u32(&request.header, NHA_ID, route->group_id);
	netlink_ask(netlink, &request.header, hop_take, &route->hop);
}

static bool covers_learnt(const struct fib *fib, const struct prefix *prefix)
{
	if (prefix->length == prefix_of_host(&prefix->address).length)
		return false;
	for (uint32_t number = 0; (number = prefix_table_next(&fib->routes, number)) != 0;) {
		const struct prefix *learnt = &routes_at(fib, number)->key.prefix;

		if (learnt->length > prefix->length && prefix_covers(prefix, learnt))
			return true;
	}
	return false;
}

static bool is_own_network(const struct fib *fib, const struct prefix *prefix)
{
	const struct links *links = fib->links;

	for (size_t i = 0; i < links->count; i++)
		for (size_t k = 0; k < links->list[i].address_count; k++)
			if (prefix_covers(&links->list[i].addresses[k].subnet, prefix))
				return true;
	return links_have_address(links, &prefix->address) ||
	       fib->reporter->ops.announces(fib->reporter->context, prefix);
}

/* Whether a source prefix has remote networks. A local one inside a learnt aggregate has none. */
static bool has_remote_sources(const struct fib *fib, const struct prefix *from)
{
	const struct route *outer = routes_covering(fib, from);

	return (outer != NULL && outer->key.prefix.length > 0 && !is_own_network(fib, from)) ||
	       covers_learnt(fib, from);
}

static bool rule_takes_transit(const struct fib *fib, const struct policy_rule *rule)
{
	const struct link *input = links_named(fib->links, rule->iif);
	const bool matches = !rule->has_other_selectors && rule->mark == 0 &&
			     rule->oif[0] == '\0' &&
			     (rule->iif[0] == '\0' || (input != NULL && input->routing)) &&
			     (rule->from.length == 0 || has_remote_sources(fib, &rule->from));

	return rule->inverted ? !matches || rule->to.length > 0 : matches;
}

static void foreign_read_rules(struct foreign *foreign)
{
	struct policy_rules all = {0};

	if (rules_dump(foreign->fib->netlink, &all) != 0)
		all.count = 0;
	for (size_t i = 0; i < all.count; i++) {
		struct policy_rule rule = all.list[i];

		if (rule.protocol == UPLINK_PROTOCOL)
			continue;
		rule.takes_transit = rule_takes_transit(foreign->fib, &rule);
		rule.to = prefix_of(&rule.to.address, rule.inverted ? 0 : rule.to.length);
		foreign->has_source_rules |= rule.from.length > 0;
		ARRAY_APPEND(foreign->rules, foreign->rule_count, rule);
	}
	free(all.list);
}

/* A kernel built without policy routing has no rules, and uses only the main table. */
static void foreign_assume_rule(struct foreign *foreign, uint8_t family)
{
	for (size_t i = 0; i < foreign->rule_count; i++)
		if (foreign->rules[i].family == family)
			return;
	ARRAY_APPEND(foreign->rules, foreign->rule_count,
		     (struct policy_rule){.family = family,
					  .action = FR_ACT_TO_TBL,
					  .table = RT_TABLE_MAIN,

					  .to.address.family = family,
					  .takes_transit = true});
}

static int slot_compare(const void *left, const void *right)
{
	const struct route_slot *a = left;
	const struct route_slot *b = right;
	const int order = prefix_compare(&a->prefix, &b->prefix);

	if (order != 0)
		return order;
	if (a->table != b->table)
		return a->table < b->table ? -1 : 1;
	return (a->metric > b->metric) - (a->metric < b->metric);
}

int foreign_read(struct foreign *foreign)
{
	struct foreign fresh = {.fib = foreign->fib};
	const int error = netlink_dump_all(fresh.fib->netlink, RTM_GETROUTE, sizeof(struct rtmsg),
					   foreign_take_route, &fresh);

	if (error != 0) {
		foreign_free(&fresh);
		return error;
	}
	if (fresh.route_count > 0)
		qsort(fresh.routes, fresh.route_count, sizeof(*fresh.routes), slot_compare);
	for (size_t i = 0; i < fresh.default_count; i++)
		route_resolve(&fresh.defaults[i], fresh.fib->netlink);
	if (fresh.partial && !foreign->partial)
		reporter_say(fresh.fib->reporter, EVENT_INFO, "kernel-read",
			     "other programs have over %d routes; checking only those that are "
			     "connected or overlap ours",
			     ROUTES_KEPT);
	foreign_read_rules(&fresh);
	foreign_assume_rule(&fresh, FAMILY_IPV4);
	foreign_assume_rule(&fresh, FAMILY_IPV6);
	foreign_free(foreign);
	*foreign = fresh;
	return 0;
}

void foreign_free(struct foreign *foreign)
{
	free(foreign->routes);
	free(foreign->defaults);
	free(foreign->rules);
}

static const struct route_message *foreign_find(const struct foreign *foreign,
						const struct route_slot *slot)
{
	size_t low = array_lower_bound(slot, foreign->routes, foreign->route_count,
				       sizeof(*foreign->routes), slot_compare);

	for (; low < foreign->route_count; low++) {
		const struct route_message *route = &foreign->routes[low];

		if (route->slot.table != slot->table ||
		    !prefix_equal(&route->slot.prefix, &slot->prefix))
			break;
		if (!route->ignored && route->from.length == 0)
			return route;
	}
	return NULL;
}

const struct route_message *foreign_match(const struct foreign *foreign, uint32_t table,
					  const struct prefix *prefix)
{
	const struct route_message *route = NULL;

	for (size_t length = prefix->length + 1U; route == NULL && length-- > 0;)
		if (foreign->has_length[fib_family_of(prefix)][length])
			route = foreign_find(
				foreign,
				&(struct route_slot){prefix_of(&prefix->address, (uint8_t)length),
						     table, 0});
	return route;
}

/* Lowest first: the main table, then with carrier, then by metric. */
static uint64_t default_rank(const struct route_message *route)
{
	return (uint64_t)(route->slot.table != RT_TABLE_MAIN) << 33 | (uint64_t)route->dead << 32 |
	       route->slot.metric;
}

const struct route_message *foreign_default(const struct foreign *foreign, uint32_t ifindex,
					    uint8_t family)
{
	const struct route_message *best = NULL;

	for (size_t i = 0; i < foreign->default_count; i++) {
		const struct route_message *route = &foreign->defaults[i];

		if (route->slot.prefix.address.family == family &&
		    (ifindex == 0 || route->hop.ifindex == ifindex) &&
		    (best == NULL || default_rank(route) < default_rank(best)))
			best = route;
	}
	return best;
}

const struct policy_rule *foreign_rule_for(const struct foreign *foreign, uint8_t family,
					   uint32_t table)
{
	const struct policy_rule *any = NULL;

	for (size_t i = 0; i < foreign->rule_count; i++) {
		const struct policy_rule *rule = &foreign->rules[i];

		/* The rule for VRFs names no table: it takes that of the packet's device. */
		if (rule->family != family || rule->action != FR_ACT_TO_TBL ||
		    (rule->table != table && rule->table != RT_TABLE_UNSPEC))
			continue;
		if (rule->takes_transit)
			return rule;
		if (any == NULL)
			any = rule;
	}
	return any;
}

bool route_is_connected(const struct links *links, const struct route_message *route)
{
	const struct link *link = links_find(links, route->ifindex);

	if (link == NULL || route->type != RTN_UNICAST || route->has_gateway ||
	    route->slot.prefix.length == 0 || route->from.length > 0)
		return false;
	/* DHCP clients and networkd may add the route of an address themselves. */
	for (size_t i = 0; i < link->address_count; i++)
		if (prefix_equal(&link->addresses[i].subnet, &route->slot.prefix))
			return true;
	return route->protocol == RTPROT_KERNEL || route->protocol == RTPROT_RA;
}

static struct phrase option_text(bool given, const char *name, const char *value)
{
	return given ? text_format(" %s %s", name, value) : (struct phrase){""};
}

struct phrase route_text(const struct links *links, const struct route_message *route)
{
	static const char *const types[RTN_MAX + 1] = {
		[RTN_LOCAL] = "local ",	      [RTN_BLACKHOLE] = "blackhole ",
		[RTN_PROHIBIT] = "prohibit ", [RTN_UNREACHABLE] = "unreachable ",
		[RTN_THROW] = "throw ",
	};
	const struct route_slot *slot = &route->slot;
	const struct route_hop *hop = &route->hop;
	const char *type = route->type <= RTN_MAX ? types[route->type] : NULL;
	const bool has_hop = route->type == RTN_UNICAST && hop->ifindex != 0;
	const char *via = hop->gateway.family == slot->prefix.address.family ? "via" : "via inet6";

	return text_format(
		"%s%s%s%s%s%s%s", type != NULL ? type : "", prefix_text(&slot->prefix).text,
		option_text(route->from.length > 0, "from", prefix_text(&route->from).text).text,
		option_text(hop->gateway.family != FAMILY_NONE, via,
			    address_text(&hop->gateway).text)
			.text,
		option_text(has_hop, "dev", links_name(links, hop->ifindex)).text,
		option_text(slot->metric != 0, "metric", text_format("%u", slot->metric).text).text,
		option_text(slot->table != RT_TABLE_MAIN, "table",
			    text_format("%u", slot->table).text)
			.text);
}
