/*
 * Follows the kernel's routes, and announces the prefixes that `redistribute` rules choose.
 *
 * Only prefixes are stored, not routes. For a prefix with one route, notifications are enough. A
 * change to a prefix with several routes needs a dump.
 */
#include "kernel/redistribution.h"

#include <stdlib.h>

#include "kernel/pacing.h"

/* In rising order of precedence, for a prefix with several routes. */
enum verdict {
	VERDICT_NONE,
	VERDICT_PLAIN,
	VERDICT_ANYCAST,
};

struct chosen_prefix {
	struct prefix_key key;
	uint32_t route_digest; /* of the route it was chosen for */
	uint8_t wanted;	       /* enum verdict */
	uint8_t announced;
	uint8_t scanned; /* the verdict so far of a dump */
	bool several : 1;
	bool queued : 1;
};

static bool route_is_from(const struct route_message *route, enum redistribute_source source)
{
	switch (source) {
	case REDISTRIBUTE_CONNECTED:
		return route->protocol == RTPROT_KERNEL && route->type == RTN_UNICAST &&
		       !route->has_gateway && !route->multipath;
	case REDISTRIBUTE_STATIC:
		return route->protocol == RTPROT_BOOT || route->protocol == RTPROT_STATIC;
	case REDISTRIBUTE_KERNEL:
		return true;
	}
	return false;
}

static bool rule_takes_prefix(const struct redistribute_rule *rule, const struct prefix *prefix)
{
	if (rule->exact)
		return prefix_equal(&rule->within, prefix);
	return rule->within.address.family == FAMILY_NONE || prefix_covers(&rule->within, prefix);
}

bool redistribute_rule_matches(const struct redistribute_rule *rule,
			       const struct route_message *route)
{
	return route_is_from(route, rule->source) &&
	       route->slot.table == (rule->table != 0 ? rule->table : RT_TABLE_MAIN) &&
	       (rule->protocol == 0 || rule->protocol == route->protocol) &&
	       rule_takes_prefix(rule, &route->slot.prefix);
}

/* The first that matches, or `rule_count`. */
static size_t redistribution_rule_for(const struct redistribution *redistribution,
				      const struct route_message *route)
{
	size_t i = 0;

	while (i < redistribution->rule_count &&
	       !redistribute_rule_matches(&redistribution->rules[i], route))
		i++;
	return i;
}

static enum verdict redistribution_judge(const struct redistribution *redistribution,
					 const struct route_message *route)
{
	/* Routes that discard are how people originate an aggregate. */
	const bool forwards_or_discards =
		route->type == RTN_UNICAST || route->type == RTN_BLACKHOLE ||
		route->type == RTN_UNREACHABLE || route->type == RTN_PROHIBIT;

	if (route->protocol == KERNEL_PROTOCOL || !forwards_or_discards ||
	    !prefix_is_routable(&route->slot.prefix))
		return VERDICT_NONE;

	const size_t i = redistribution_rule_for(redistribution, route);

	if (i == redistribution->rule_count || redistribution->rules[i].deny)
		return VERDICT_NONE;
	return redistribution->rules[i].anycast ? VERDICT_ANYCAST : VERDICT_PLAIN;
}

static uint32_t route_digest(const struct route_message *route)
{
	uint64_t state = (uint64_t)route->slot.table << 32 | route->slot.metric;

	state = random_next(&state) ^ ((uint64_t)route->ifindex << 8 | route->protocol);
	return (uint32_t)random_next(&state);
}

static struct chosen_prefix *chosen_at(const struct redistribution *redistribution, uint32_t number)
{
	return prefix_table_at(&redistribution->prefixes, number);
}

static void redistribution_want(struct redistribution *redistribution, uint32_t number,
				enum verdict verdict)
{
	struct chosen_prefix *chosen = chosen_at(redistribution, number);

	chosen->wanted = (uint8_t)verdict;
	if (!chosen->queued && (verdict != chosen->announced || verdict == VERDICT_NONE)) {
		chosen->queued = true;
		ARRAY_APPEND(redistribution->changes.numbers, redistribution->changes.count,
			     number);
	}
}

static void chosen_set_route(struct chosen_prefix *chosen, const struct route_message *route)
{
	chosen->route_digest = route_digest(route);
	/* IPv6 adds and deletes the hops of a multipath route one by one. */
	chosen->several = route->multipath && route->slot.prefix.address.family == FAMILY_IPV6;
}

void redistribution_notice(const struct nlmsghdr *message, void *context)
{
	struct redistribution *redistribution = context;
	struct route_message route;

	if (redistribution->rule_count == 0)
		return;
	/* The kernel sends no notification for the routes that it deletes with a nexthop object. */
	redistribution->stale |= message == NULL || (message->nlmsg_type == RTM_DELNEXTHOP &&
						     redistribution->has_object_routes);
	if (message == NULL || !route_message_parse(&route, message))
		return;

	const bool added = message->nlmsg_type == RTM_NEWROUTE;
	const bool replaced = added && message->nlmsg_flags & NLM_F_REPLACE;
	const enum verdict verdict =
		added && route.dead ? VERDICT_NONE : redistribution_judge(redistribution, &route);
	uint32_t number = prefix_table_find(&redistribution->prefixes, &route.slot.prefix);
	struct chosen_prefix *chosen = number != 0 ? chosen_at(redistribution, number) : NULL;

	redistribution->has_object_routes |= verdict != VERDICT_NONE && route.group_id != 0;
	if (chosen == NULL || chosen->wanted == VERDICT_NONE) {
		if (added && verdict != VERDICT_NONE) {
			number = prefix_table_add(&redistribution->prefixes, &route.slot.prefix);
			chosen_set_route(chosen_at(redistribution, number), &route);
			redistribution_want(redistribution, number, verdict);
		}
		return;
	}

	const bool only_route = !chosen->several && chosen->route_digest == route_digest(&route);

	if (added && verdict == chosen->wanted) {
		chosen->several |= !(replaced && only_route) || route.multipath;
	} else if (!added && only_route) {
		redistribution_want(redistribution, number, VERDICT_NONE);
	} else if (verdict != VERDICT_NONE || replaced) {
		chosen->several = true;
		redistribution->stale = true;
	}
}

static void redistribution_scan_route(const struct route_message *route, void *context)
{
	struct redistribution *redistribution = context;
	const enum verdict verdict = redistribution_judge(redistribution, route);

	if (verdict == VERDICT_NONE || route->dead)
		return;

	struct chosen_prefix *chosen = chosen_at(
		redistribution, prefix_table_add(&redistribution->prefixes, &route->slot.prefix));

	if (chosen->scanned == VERDICT_NONE)
		chosen_set_route(chosen, route);
	else
		chosen->several = true;
	chosen->scanned = (uint8_t)max_u64(chosen->scanned, verdict);
	redistribution->has_object_routes |= route->group_id != 0;
}

/* A /32 or /128, such as a router's address on lo, counts as connected without such a route. */
static void address_routes_each(const struct links *links, route_handler *handler, void *context)
{
	for (size_t k = 0; k < links->count; k++) {
		const struct link *link = &links->list[k];

		for (size_t i = 0; link->public.up && i < link->address_count; i++) {
			const struct route_message route = {
				.slot = {prefix_of_host(&link->addresses[i].local), RT_TABLE_MAIN,
					 0},
				.protocol = RTPROT_KERNEL,
				.type = RTN_UNICAST,
			};

			if (link->addresses[i].subnet.length == route.slot.prefix.length ||
			    link->public.loopback)
				handler(&route, context);
		}
	}
}

struct rule_search {
	const struct redistribution *redistribution;
	size_t rule;
	bool found;
};

static void rule_search_try(const struct route_message *route, void *context)
{
	struct rule_search *search = context;

	search->found |= !route->dead && route->from.length == 0 &&
			 prefix_is_routable(&route->slot.prefix) &&
			 redistribution_rule_for(search->redistribution, route) == search->rule;
}

bool redistribution_uses(const struct redistribution *redistribution, size_t rule,
			 const struct route_message *routes, size_t count)
{
	struct rule_search search = {.redistribution = redistribution, .rule = rule};

	for (size_t i = 0; !search.found && i < count; i++)
		rule_search_try(&routes[i], &search);
	if (!search.found)
		address_routes_each(redistribution->links, rule_search_try, &search);
	return search.found;
}

/* The protocol for the kernel to filter the dump by, if all rules name the same; else 0. */
static uint8_t redistribution_protocol(const struct redistribution *redistribution)
{
	uint8_t common = 0;

	for (size_t i = 0; i < redistribution->rule_count; i++) {
		const struct redistribute_rule *rule = &redistribution->rules[i];
		const uint8_t protocol =
			rule->source == REDISTRIBUTE_CONNECTED ? RTPROT_KERNEL : rule->protocol;

		if (i > 0 && protocol != common)
			return 0;
		common = protocol;
	}
	return common;
}

static void redistribution_scan(struct redistribution *redistribution)
{
	const struct prefix_table *prefixes = &redistribution->prefixes;
	const uint64_t start_cpu_us = cpu_time_us();

	redistribution->stale =
		redistribution->rule_count > 0 &&
		route_dump(redistribution->netlink, redistribution_protocol(redistribution),
			   redistribution_scan_route, redistribution) != 0;
	address_routes_each(redistribution->links, redistribution_scan_route, redistribution);
	for (uint32_t number = 0; (number = prefix_table_next(prefixes, number)) != 0;) {
		struct chosen_prefix *chosen = chosen_at(redistribution, number);

		/* After a failed dump, do not withdraw the prefixes that it did not reach. */
		if (!redistribution->stale || chosen->scanned != VERDICT_NONE)
			redistribution_want(redistribution, number, chosen->scanned);
		chosen->scanned = VERDICT_NONE;
	}
	redistribution->next_scan_us =
		clock_us() +
		min_u64(max_u64(scan_pause_us(start_cpu_us), SCAN_DELAY_US), SCAN_PAUSE_MAX_US);
}

/* The callbacks may write to the FIB, which reads notifications and so adds to the queue. */
static void redistribution_report(struct redistribution *redistribution)
{
	const struct reporter *reporter = redistribution->reporter;

	for (size_t i = 0; i < redistribution->changes.count; i++) {
		const uint32_t number = redistribution->changes.numbers[i];
		struct chosen_prefix *record = chosen_at(redistribution, number);
		const struct chosen_prefix chosen = *record;

		record->queued = false;
		record->announced = chosen.wanted;
		if (chosen.wanted == VERDICT_NONE)
			prefix_table_remove(&redistribution->prefixes, number);
		if (chosen.wanted == chosen.announced)
			continue;
		if (chosen.wanted == VERDICT_NONE)
			reporter->ops.withdraw(reporter->context, &chosen.key.prefix);
		else
			reporter->ops.announce(reporter->context, &chosen.key.prefix,
					       chosen.wanted == VERDICT_ANYCAST);
	}
	record_queue_clear(&redistribution->changes);
}

void redistribution_run(struct redistribution *redistribution, uint64_t now_us)
{
	if (redistribution->stale && now_us >= redistribution->next_scan_us)
		redistribution_scan(redistribution);
	redistribution_report(redistribution);
}

uint64_t redistribution_wake_us(const struct redistribution *redistribution)
{
	if (redistribution->changes.count > 0)
		return 0;
	return redistribution->stale ? redistribution->next_scan_us : NEVER_US;
}

bool redistribution_has(const struct redistribution *redistribution, const struct prefix *prefix,
			bool *anycast)
{
	const uint32_t number = prefix_table_find(&redistribution->prefixes, prefix);
	const uint8_t verdict =
		number != 0 ? chosen_at(redistribution, number)->announced : VERDICT_NONE;

	*anycast = verdict == VERDICT_ANYCAST;
	return verdict != VERDICT_NONE;
}

void redistribution_configure(struct redistribution *redistribution, const struct config *config)
{
	const size_t count = config->redistribute_count;

	redistribution->prefixes.record_size = sizeof(struct chosen_prefix);
	redistribution->stale |= count > 0 || redistribution->rule_count > 0;
	free(redistribution->rules);
	redistribution->rules =
		array_copy(config->redistributes, count, sizeof(*config->redistributes));
	redistribution->rule_count = count;
}

void redistribution_free(struct redistribution *redistribution)
{
	free(redistribution->rules);
	prefix_table_free(&redistribution->prefixes);
	record_queue_clear(&redistribution->changes);
}
