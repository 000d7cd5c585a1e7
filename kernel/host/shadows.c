/*
 * Finds the routes and rules that take traffic away from our routes, by following the rules as the
 * kernel would for a packet from a neighbour. Asking the kernel would cost a request for each
 * prefix, and would not name the rule.
 */
#include "kernel/host/shadows.h"

#include <linux/fib_rules.h>
#include <stdlib.h>

/* VPN clients override a default route with its two halves, or with 2000::/3. */
#define OVERRIDE_LENGTH_MAX 4

/* A connected route with carrier is supposed to win, and does not count. */
static bool route_beats_ours(const struct fib *fib, const struct route_message *route,
			     const struct prefix *ours)
{
	const struct route_slot *slot = &route->slot;

	if (route_is_connected(fib->links, route) && !route->dead &&
	    slot->prefix.length >= ours->length)
		return false;
	if (slot->table != fib->table)
		return route->type != RTN_THROW;
	return slot->prefix.length > ours->length ||
	       (slot->prefix.length == ours->length && slot->metric <= fib->metric);
}

/* A route from another routing daemon, or over a routing link, probably delivers its traffic. */
static bool route_is_trusted(const struct links *links, const struct route_message *route)
{
	static const uint8_t daemons[] = {RTPROT_ZEBRA, RTPROT_BIRD, RTPROT_BABEL, RTPROT_BGP,
					  RTPROT_ISIS,	RTPROT_OSPF, RTPROT_RIP,   RTPROT_EIGRP};
	const struct link *link = links_find(links, route->hop.ifindex);

	if (route->type != RTN_UNICAST || route->dead)
		return false;
	for (size_t i = 0; i < COUNT_OF(daemons); i++)
		if (route->protocol == daemons[i])
			return true;
	return link != NULL && link->routing;
}

static struct shadow shadow_of_rule(const struct foreign *foreign, const struct policy_rule *rule,
				    const struct prefix *ours, const struct prefix *part)
{
	struct shadow shadow = {.priority = rule->priority, .hidden = *ours};

	if (rule->action != FR_ACT_TO_TBL) {
		shadow.kind = rule->action >= FR_ACT_BLACKHOLE ? SHADOW_RULE : SHADOW_NONE;
		return shadow;
	}

	const struct route_message *route = foreign_match(foreign, rule->table, part);

	if (route != NULL && route->slot.prefix.length >= rule->min_length &&
	    route_beats_ours(foreign->fib, route, ours)) {
		shadow.kind =
			route->slot.prefix.length > ours->length ? SHADOW_INSIDE : SHADOW_ROUTE;
		shadow.route = *route;
		shadow.trusted = route_is_trusted(foreign->fib->links, route);
	}
	return shadow;
}

struct shadow shadow_over(const struct foreign *foreign, const struct prefix *prefix,
			  const struct prefix *part)
{
	const uint32_t table = foreign->fib->table;
	const struct policy_rule *entry = foreign_rule_for(foreign, part->address.family, table);
	uint32_t skip_to = 0;

	if (entry == NULL)
		return (struct shadow){.kind = SHADOW_NO_RULE, .hidden = *prefix};
	for (size_t i = 0; i < foreign->rule_count; i++) {
		const struct policy_rule *rule = &foreign->rules[i];
		const bool whole = prefix_covers(&rule->to, part);
		/* If only selected packets use our table, follow those packets. */
		const bool applies = rule->takes_transit || rule == entry;

		/* For our default route, ignore rules that match only a longer prefix. */
		if (!applies || rule->priority < skip_to || rule->table == RT_TABLE_LOCAL ||
		    !(whole || (part->length > 0 && prefix_covers(part, &rule->to))))
			continue;

		const struct shadow shadow =
			shadow_of_rule(foreign, rule, prefix, whole ? part : &rule->to);

		if (shadow.kind != SHADOW_NONE)
			return shadow;
		if (whole && rule->action == FR_ACT_GOTO)
			skip_to = rule->target;
		if (whole && (rule->table == table || rule == entry) &&
		    prefix->length >= rule->min_length)
			break;
	}
	return (struct shadow){0};
}

static bool same_cause(const struct shadow *a, const struct shadow *b)
{
	return a->kind == b->kind && a->priority == b->priority &&
	       a->hidden.address.family == b->hidden.address.family &&
	       prefix_equal(&a->route.slot.prefix, &b->route.slot.prefix);
}

static void shadows_add(struct shadows *shadows, const struct shadow *shadow, uint32_t group)
{
	size_t i = 0, alike = 0;

	if (shadow->kind == SHADOW_NONE)
		return;
	bitset_add(&shadows->groups, group);
	for (; i < shadows->count && !same_cause(&shadows->list[i], shadow); i++)
		alike += shadows->list[i].trusted == shadow->trusted;
	if (alike == SHADOWS_MAX) {
		shadows->truncated = true;
		return;
	}
	if (i == shadows->count)
		ARRAY_APPEND(shadows->list, shadows->count, *shadow);
	shadows->list[i].hidden_count++;
}

static bool route_forwards(const struct route *route)
{
	return route != NULL && route->group != GROUP_NONE && route->group != GROUP_UNREACHABLE &&
	       !route->withheld;
}

/* The endpoint of a user-space tunnel is unknown, so assume that any host route may be for it. */
static bool may_pin_tunnel(const struct links *links, const struct route_message *route)
{
	const struct prefix *prefix = &route->slot.prefix;

	if (route->type != RTN_UNICAST || prefix->length != prefix_of_host(&prefix->address).length)
		return false;
	for (size_t i = 0; i < links->count; i++)
		if (links->list[i].routing && links->list[i].ignores_gateway)
			return true;
	return false;
}

/* Reports a longer foreign route inside one of ours, unless it leads to a local network. */
static void shadows_look_inside(struct shadows *shadows, const struct foreign *foreign,
				const struct route_message *route)
{
	const struct fib *fib = foreign->fib;
	const struct prefix *part = &route->slot.prefix;
	const struct route *ours = routes_covering(fib, part);

	if (!route_forwards(ours) || ours->key.prefix.length == part->length ||
	    (ours->key.prefix.length == 0 && part->length > OVERRIDE_LENGTH_MAX) ||
	    route_is_connected(fib->links, route) || fib_reserves(fib, part) ||
	    may_pin_tunnel(fib->links, route) ||
	    fib->reporter->ops.announces(fib->reporter->context, part))
		return;

	const struct shadow shadow = shadow_over(foreign, &ours->key.prefix, part);

	if (shadow.kind == SHADOW_INSIDE && prefix_equal(&shadow.route.slot.prefix, part))
		shadows_add(shadows, &shadow, ours->group);
}

void shadows_find(struct shadows *shadows, const struct foreign *foreign)
{
	const struct fib *fib = foreign->fib;
	const bool was_truncated = shadows->truncated;

	shadows_free(shadows);
	for (uint32_t number = 0; (number = prefix_table_next(&fib->routes, number)) != 0;) {
		const struct route *route = routes_at(fib, number);

		if (route_forwards(route)) {
			const struct prefix *prefix = &route->key.prefix;
			const struct shadow shadow = shadow_over(foreign, prefix, prefix);

			shadows_add(shadows, &shadow, route->group);
		}
	}
	for (size_t i = 0; i < foreign->route_count; i++)
		shadows_look_inside(shadows, foreign, &foreign->routes[i]);
	if (shadows->truncated && !was_truncated)
		reporter_say(fib->reporter, EVENT_INFO, "kernel-read",
			     "over %d routes and rules hide ours; doctor lists only the first",
			     SHADOWS_MAX);
}

void shadows_free(struct shadows *shadows)
{
	free(shadows->list);
	bitset_clear(&shadows->groups);
	*shadows = (struct shadows){0};
}
