/*
 * Stops our routes from capturing traffic to local networks and tunnel endpoints.
 *
 * Such a prefix is *reserved*: a route of ours to it is not installed. If a shorter route of ours
 * would still capture it, it also gets a *pin*: a copy of the route that it had without us, or a
 * `throw` route if our table is consulted before the main one.
 */
#include "kernel/host/pins.h"

#include <stdlib.h>

struct reservations {
	struct prefix_table reserved;
	struct route_message *pins;
	size_t pin_count;
};

static bool table_comes_first(const struct pins *pins, uint8_t family)
{
	const struct policy_rule *ours = foreign_rule_for(pins->foreign, family, pins->fib->table);
	const struct policy_rule *usual = foreign_rule_for(pins->foreign, family, RT_TABLE_MAIN);

	return ours != NULL && ours->takes_transit && usual != NULL && ours < usual;
}

/* `original` is the route for a pin to copy, or NULL if no pin is needed. */
static void reserve(struct reservations *wanted, const struct fib *fib, const struct prefix *prefix,
		    const struct route_message *original)
{
	struct reserved_prefix *reserved =
		prefix_table_at(&wanted->reserved, prefix_table_add(&wanted->reserved, prefix));

	if (original == NULL || reserved->pinned)
		return;
	reserved->pinned = true;

	struct route_message pin = original->slot.table == fib->table
					   ? *original
					   : (struct route_message){.type = RTN_THROW};

	pin.slot = routes_pin_slot(fib, prefix);
	ARRAY_APPEND(wanted->pins, wanted->pin_count, pin);
}

static void reserve_connected(struct reservations *wanted, const struct pins *pins,
			      const struct route_message *route)
{
	const struct fib *fib = pins->fib;
	const struct route_slot *slot = &route->slot;

	if (route->dead || !route_is_connected(fib->links, route))
		return;
	if (slot->table == fib->table && slot->metric >= fib->metric)
		reserve(wanted, fib, &slot->prefix, NULL);
	else if (slot->table == RT_TABLE_MAIN &&
		 table_comes_first(pins, slot->prefix.address.family))
		reserve(wanted, fib, &slot->prefix,
			routes_covering(fib, &slot->prefix) != NULL ? route : NULL);
}

/* Neighbours send us what we announce, and a shorter route of ours would send it back. */
static void reserve_announced(struct reservations *wanted, const struct pins *pins,
			      const struct route_message *route)
{
	const struct fib *fib = pins->fib;
	const struct prefix *prefix = &route->slot.prefix;

	if (route->slot.table == RT_TABLE_MAIN && table_comes_first(pins, prefix->address.family) &&
	    routes_covering(fib, prefix) != NULL &&
	    fib->reporter->ops.announces(fib->reporter->context, prefix))
		reserve(wanted, fib, prefix, route);
}

static bool hops_use_tunnel(const struct tunnels *tunnels, const struct nexthop *hops, size_t count)
{
	for (size_t i = 0; i < count; i++)
		for (size_t k = 0; k < tunnels->count; k++)
			if (tunnels->ends[k].ifindex == hops[i].ifindex)
				return true;
	return false;
}

/* Whether the route avoids all tunnels, so that a tunnel can safely run over it. */
static bool route_is_underlay(const struct pins *pins, const struct route *route)
{
	const struct group *group = groups_at(pins->fib, route->group);

	return group != NULL && group->hop_count > 0 &&
	       !hops_use_tunnel(&pins->tunnels, group->hops, group->hop_count);
}

static bool any_table_has(const struct foreign *foreign, const struct prefix *host)
{
	for (size_t i = 0; i < foreign->route_count; i++)
		if (foreign->routes[i].type == RTN_UNICAST &&
		    prefix_covers(&foreign->routes[i].slot.prefix, host))
			return true;
	return foreign->partial;
}

static bool route_wins_unpinned(const struct fib *fib, const struct route_message *theirs,
				const struct route *ours)
{
	if (theirs->slot.prefix.length != ours->key.prefix.length)
		return theirs->slot.prefix.length > ours->key.prefix.length;
	return theirs->slot.metric <= fib->metric || route_is_connected(fib->links, theirs);
}

/* A pin stays while any route of ours covers the endpoint, or our weights would move the tunnel. */
static void reserve_tunnel_end(struct reservations *wanted, struct pins *pins,
			       struct tunnel_end *end)
{
	const struct fib *fib = pins->fib;
	const struct prefix host = prefix_of_host(&end->address);
	const bool first = table_comes_first(pins, host.address.family);
	const struct route *ours = routes_covering(fib, &host);
	const struct route_message *theirs =
		foreign_match(pins->foreign, first ? RT_TABLE_MAIN : fib->table, &host);

	end->pinned &= ours != NULL;
	end->recursive = false;
	if (theirs != NULL && !first && theirs->slot.prefix.length == host.length) {
		reserve(wanted, fib, &host, NULL);
		return;
	}
	if (ours == NULL || (theirs != NULL && !first && route_wins_unpinned(fib, theirs, ours)))
		return;
	if (!end->pinned && route_is_underlay(pins, ours)) {
		pins->may_need_pin = true;
	} else if (theirs != NULL && theirs->type == RTN_UNICAST && !theirs->dead &&
		   theirs->hop.ifindex != end->ifindex) {
		end->pinned = true;
		reserve(wanted, fib, &host, theirs);
	} else {
		end->recursive =
			!route_is_underlay(pins, ours) && !any_table_has(pins->foreign, &host);
	}
}

static bool pin_equal(const struct route_message *a, const struct route_message *b)
{
	return prefix_equal(&a->slot.prefix, &b->slot.prefix) && a->slot.table == b->slot.table &&
	       a->slot.metric == b->slot.metric && a->type == b->type &&
	       a->group_id == b->group_id && a->hop.ifindex == b->hop.ifindex &&
	       address_equal(&a->hop.gateway, &b->hop.gateway) &&
	       address_equal(&a->source, &b->source);
}

void pins_review(struct pins *pins, bool rewrite)
{
	struct reservations wanted = {.reserved.record_size = sizeof(struct reserved_prefix)};

	pins->may_need_pin = false;
	for (size_t i = 0; i < pins->foreign->route_count; i++) {
		reserve_connected(&wanted, pins, &pins->foreign->routes[i]);
		reserve_announced(&wanted, pins, &pins->foreign->routes[i]);
	}
	for (size_t i = 0; i < pins->tunnels.count; i++)
		reserve_tunnel_end(&wanted, pins, &pins->tunnels.ends[i]);
	for (size_t i = 0; i < wanted.pin_count; i++)
		if (rewrite || i >= pins->count || !pin_equal(&wanted.pins[i], &pins->list[i]))
			routes_write_pin(pins->fib, &wanted.pins[i]);
	/* The audit that follows takes away the pins that are no longer wanted. */
	fib_reserve(pins->fib, &wanted.reserved);
	free(pins->list);
	pins->list = wanted.pins;
	pins->count = wanted.pin_count;
}

void pins_review_group(struct pins *pins, uint32_t group, const struct nexthop *hops, size_t count)
{
	bool needed = false;

	if (!pins->may_need_pin || !hops_use_tunnel(&pins->tunnels, hops, count))
		return;
	for (size_t i = 0; i < pins->tunnels.count; i++) {
		struct tunnel_end *end = &pins->tunnels.ends[i];
		const struct prefix host = prefix_of_host(&end->address);
		const struct route *ours = routes_covering(pins->fib, &host);

		if (!end->pinned && ours != NULL && ours->group == group)
			needed = end->pinned = true;
	}
	if (needed)
		pins_review(pins, false);
}
