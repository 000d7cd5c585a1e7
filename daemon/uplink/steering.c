/*
 * Writes the choice of exits to the kernel. An exit is a local uplink, or (settings == NULL)
 * another router reached by a vxlan tunnel. nftables marks each connection with a number, a rule
 * maps the mark to a table, and the table holds one default route: see kernel/uplink/layout.h.
 */
#include <stdlib.h>

#include "daemon/uplink/state.h"
#include "kernel/uplink/tunnel.h"

#define RETRY_US (POLL_US / 2) /* so that a failed write is retried before it is reported */
/* The kernel rejects a route whose link has just gone, so report only errors this persistent. */
#define PROBLEM_GRACE_US POLL_US
#define ETHERNET_MTU 1500

/* True if `error` is 0. Otherwise describes it in `problem`, unless that holds an earlier one. */
static bool succeeded(int error, const char *action, const struct netlink *netlink,
		      struct phrase *problem)
{
	if (error != 0 && problem->text[0] == '\0')
		*problem = text_format("cannot %s: %s", action, netlink->reason);
	return error == 0;
}

/* Steps through the interfaces that the router uses, from *cursor = 0. NULL after the last. */
static const struct kernel_link *routing_link_next(const struct uplinks *uplinks, size_t *cursor)
{
	const struct kernel_link *link;

	do
		link = kernel_link_at(uplinks->kernel, (*cursor)++);
	while (link != NULL && interface_find(uplinks->owner.interfaces, link->ifindex) == NULL);
	return link;
}

static int table_write(struct uplinks *uplinks, const struct source_pins *pins)
{
	const struct config *config = uplinks->owner.config;
	const struct exits *exits = &uplinks->exits;
	const struct kernel_link *link;
	struct marking_spec spec = {
		.config = &config->uplinks,
		.exit_count = exits->count,
		.scopes = {scope_is_used(exits, SCOPE_LOCAL), scope_is_used(exits, SCOPE_ANY)},
		.pinned = {xcalloc(pins->count, sizeof(struct prefix)), pins->count},
		.hosts = exits->hosts,
		.tunnel_id = exits_need_tunnel(exits) ? config->router.router_id : 0,
	};

	for (size_t i = 0; i < exits->count; i++) {
		const struct exit *exit = exits->list[i];

		spec.exits[i].number = exit->number;
		spec.exits[i].interface = exit->settings != NULL ? exit->name : NULL;
		for (size_t j = 0; j < (size_t)SCOPES * FAMILIES; j++)
			spec.exits[i].open[j % SCOPES][j / SCOPES] =
				exit->paths[j / SCOPES].open[j % SCOPES];
	}
	for (size_t i = 0; i < pins->count; i++)
		spec.pinned.list[i] = pins->list[i].prefix;
	for (size_t i = 0; (link = routing_link_next(uplinks, &i)) != NULL;)
		ARRAY_APPEND(spec.links, spec.link_count, link->name);

	const int error = marking_write(&uplinks->marking, &spec);

	free(spec.pinned.list);
	free(spec.links);
	return error;
}

/* The smallest link MTU less the tunnel's headers. Path MTU discovery handles later hops. */
static uint32_t tunnel_mtu(const struct uplinks *uplinks)
{
	const struct kernel_link *link;
	uint64_t mtu = ETHERNET_MTU + TUNNEL_OVERHEAD;

	for (size_t i = 0; (link = routing_link_next(uplinks, &i)) != NULL;)
		mtu = min_u64(mtu, link->mtu);
	return (uint32_t)max_u64(mtu, IPV6_MTU_MIN + TUNNEL_OVERHEAD) - TUNNEL_OVERHEAD;
}

static int tunnel_write(struct uplinks *uplinks)
{
	struct exits *exits = &uplinks->exits;
	uint32_t ifindex = exits_need_tunnel(exits) ? exits->tunnel_ifindex : 0;
	int error = 0;

	if (exits_need_tunnel(exits))
		error = tunnel_create(uplinks->policy.netlink, exits->router_id,
				      tunnel_mtu(uplinks), &ifindex);
	else
		tunnel_delete(uplinks->policy.netlink);
	for (size_t i = 0; error == 0 && i < exits->count; i++)
		if (exits->list[i]->settings == NULL)
			error = tunnel_add_exit(uplinks->policy.netlink, ifindex,
						exits->list[i]->number, exits->list[i]->router_id);
	exits_set_tunnel(exits, ifindex);
	return error;
}

static struct exit_route route_to(const struct uplinks *uplinks, const struct exit *exit,
				  size_t family)
{
	if (exit->settings != NULL)
		return uplinks->routes[exit->number][family];
	if (exit->link.ifindex == 0)
		return (struct exit_route){0};
	return (struct exit_route){.kind = ROUTE_TUNNEL,
				   .ifindex = exit->link.ifindex,
				   .router_id = exit->router_id,
				   .gateway = tunnel_nexthop(exit->number, family_at(family)),
				   .source = uplinks->exits.own_sources[family]};
}

static int routes_write(struct uplinks *uplinks, size_t family)
{
	const struct exits *exits = &uplinks->exits;
	struct exit_route routes[NUMBERS] = {0};
	int error = 0;

	for (size_t i = 0; i < exits->count; i++)
		routes[exits->list[i]->number] = route_to(uplinks, exits->list[i], family);
	for (enum scope scope = 0; scope < SCOPES; scope++)
		for (size_t rank = 0; scope_is_used(exits, scope) && rank < PLACING_RANKS; rank++)
			routes[rank_number(scope, rank)] =
				routes[exits->orders[scope][family][rank]];
	/* Set this last: in `orders`, 0 (NUMBER_OWN) means no exit and must copy an empty route. */
	routes[NUMBER_OWN] = routes[exits->own[family]];

	for (unsigned number = 0; number < NUMBERS; number++) {
		const int route_error = policy_set_route(&uplinks->policy, number,
							 family_at(family), &routes[number]);

		error = error != 0 ? error : route_error;
	}
	return error;
}

static struct policy_rule mark_rule(const struct uplinks_config *config, uint8_t family,
				    uint32_t priority, unsigned number)
{
	return (struct policy_rule){.priority = priority,
				    .family = family,
				    .table = config->first_table + number,
				    .mark = mark_of(config->mark_mask, number),
				    .mask = config->mark_mask};
}

static void rules_gather(const struct uplinks *uplinks, uint8_t family, struct policy_rules *rules)
{
	const struct config *whole = uplinks->owner.config;
	const struct uplinks_config *config = &whole->uplinks;
	const struct exits *exits = &uplinks->exits;
	const uint32_t own = config->first_table + NUMBER_OWN;
	const struct policy_rule fixed[] = {
		{PRIORITY_SPECIFIC, whole->kernel_table, .family = family, .min_length = 1},
		{PRIORITY_SPECIFIC, RT_TABLE_MAIN, .family = family, .min_length = 1},
		{PRIORITY_OWN, own, .family = family, .iif = "lo"},
		{PRIORITY_LAST, own, .family = family},
	};

	for (size_t i = 0; i < COUNT_OF(fixed); i++)
		ARRAY_APPEND(rules->list, rules->count, fixed[i]);
	for (size_t i = 0; i < exits->count; i++) {
		const struct exit *exit = exits->list[i];
		struct policy_rule rule = mark_rule(config, family, PRIORITY_MARK, exit->number);

		ARRAY_APPEND(rules->list, rules->count, rule);
		rule.priority = PRIORITY_PROBE;
		snprintf(rule.oif, sizeof(rule.oif), "%s",
			 exit->settings != NULL ? exit->name : TUNNEL_NAME);
		ARRAY_APPEND(rules->list, rules->count, rule);
	}
	for (enum scope scope = 0; scope < SCOPES; scope++)
		for (size_t rank = 0; scope_is_used(exits, scope) && rank < PLACING_RANKS; rank++)
			ARRAY_APPEND(
				rules->list, rules->count,
				mark_rule(config, family, PRIORITY_RANK, rank_number(scope, rank)));
}

static int rules_write(struct uplinks *uplinks, const struct source_pins *pins)
{
	struct policy_rules rules = {0};

	for (size_t family = 0; family < FAMILIES; family++)
		rules_gather(uplinks, family_at(family), &rules);
	for (const struct source_pin *pin = pins->list; pin < pins->list + pins->count; pin++)
		ARRAY_APPEND(
			rules.list, rules.count,
			(struct policy_rule){.priority = PRIORITY_SOURCE,
					     .table = uplinks->policy.first_table + pin->number,
					     .from = pin->prefix,
					     .family = pin->prefix.address.family});
	return policy_set_rules(&uplinks->policy, rules);
}

void steering_report_problem(struct uplinks *uplinks, struct phrase problem)
{
	if (uplinks->problem.text[0] == '\0')
		log_event(uplinks->owner.log, EVENT_WARNING, "uplink-error", "%s", problem.text);
	uplinks->problem = problem;
}

/* Clears the error, or else schedules a retry and reports the error once it has persisted. */
static void problem_update(struct uplinks *uplinks, const struct phrase *problem, uint64_t now_us)
{
	if (problem->text[0] == '\0') {
		uplinks->problem = *problem;
		uplinks->problem_at_us = 0;
		return;
	}
	uplinks->rules_stale = true;
	uplinks->rules_at_us = now_us + RETRY_US;
	if (uplinks->problem_at_us == 0)
		uplinks->problem_at_us = now_us;
	if (now_us >= uplinks->problem_at_us + PROBLEM_GRACE_US)
		steering_report_problem(uplinks, *problem);
}

void steering_apply(struct uplinks *uplinks, uint64_t now_us)
{
	const struct config *config = uplinks->owner.config;
	const bool all = uplinks->rules_stale && now_us >= uplinks->rules_at_us;
	const struct source_pins pins = all ? links_pin_sources(uplinks) : (struct source_pins){0};
	const struct netlink *netlink = uplinks->policy.netlink;
	struct phrase problem = {""};

	uplinks->rules_stale &= !all;
	uplinks->policy.router_id = config->router.router_id;
	uplinks->policy.first_table = config->uplinks.first_table;
	if (all)
		links_find_own_sources(uplinks);
	/* The nftables table filters the tunnel's input, so create the tunnel only after it. */
	if (all &&
	    succeeded(table_write(uplinks, &pins), "write the nftables table inet " NFT_TABLE,
		      uplinks->marking.netfilter, &problem))
		succeeded(tunnel_write(uplinks), "set up the vxlan device " TUNNEL_NAME, netlink,
			  &problem);
	for (size_t family = 0; family < FAMILIES; family++)
		succeeded(routes_write(uplinks, family), "write a route to an exit", netlink,
			  &problem);
	if (all)
		succeeded(rules_write(uplinks, &pins), "write a routing rule", netlink, &problem);
	if (all || (problem.text[0] != '\0' && uplinks->problem_at_us == 0))
		problem_update(uplinks, &problem, now_us);
	free(pins.list);
}

void steering_remove(struct uplinks *uplinks)
{
	policy_clear(&uplinks->policy);
	tunnel_delete(uplinks->policy.netlink);
	exits_set_tunnel(&uplinks->exits, 0);
	marking_remove(&uplinks->marking);
}
