/*
 * What other gateways offer this router, and what it offers them. A gateway announces two prefixes
 * for each family.
 *
 * The default route has a steady origin metric. A router that follows it cannot keep a connection
 * on one gateway, so every change of that metric would break some connections.
 *
 * The gateway address has a live origin metric: the time that a connection would take now. The
 * router where a connection enters chooses by that, and tunnels the connection to the gateway.
 */
#include <string.h>

#include "proto/measure/link.h"
#include "proto/uplink/internal.h"

/* A gateway that has withdrawn keeps its number for long enough to reboot. */
#define FORGET_US (60 * SECOND_US)
/* Listing our prefixes reads the whole routing table. */
#define HOSTS_INTERVAL_US SECOND_US

/* Each change of a metric is advertised to the whole network, so small ones are not. */
#define STEADY_CHANGE 0.25
#define STEADY_CHANGE_MIN_US 5000.0 /* not worth the connections that it may break */

/* On the wire, a gateway's rank is a number of drained links. */
enum {
	OFFER_BACKUP = 1,
	OFFER_DRAINED,
	OFFER_HELD_DOWN,
	OFFER_NONE,
};

/* In a tunnel address, the family's byte is followed by the router id. */
#define FAMILY_BYTE 11

struct address tunnel_address(uint32_t router_id, uint8_t family)
{
	struct address address = TUNNEL_PREFIX.address;

	address.bytes[FAMILY_BYTE] = family;
	for (size_t i = 0; i < sizeof(router_id); i++)
		address.bytes[sizeof(address.bytes) - 1 - i] = (uint8_t)(router_id >> 8 * i);
	return address;
}

static struct prefix tunnel_prefix(uint32_t router_id, uint8_t family)
{
	return (struct prefix){tunnel_address(router_id, family), 128};
}

/* The router id in a gateway address. 0 for any other prefix. */
static uint32_t gateway_id(const struct prefix *prefix)
{
	const uint8_t family = prefix->address.bytes[FAMILY_BYTE];
	uint32_t router_id = 0;

	for (size_t i = 1; i <= sizeof(router_id); i++)
		router_id = router_id << 8 | prefix->address.bytes[FAMILY_BYTE + i];

	const struct prefix expected = tunnel_prefix(router_id, family_at(family_index(family)));

	return prefix_equal(prefix, &expected) ? router_id : 0;
}

static struct prefix default_prefix(size_t family)
{
	return (struct prefix){.address.family = family_at(family)};
}

static bool route_find(const struct exits *exits, struct prefix prefix, struct route_view *route)
{
	return view_lookup(exits->router, &prefix.address, route) &&
	       prefix_equal(&route->prefix, &prefix);
}

static double cost_to(const struct exits *exits, struct prefix prefix)
{
	struct route_view route;
	struct destination_view destination;

	if (!route_find(exits, prefix, &route) ||
	    !view_group(exits->router, route.group, &destination))
		return INFINITY;
	return destination.cost_us;
}

static bool is_starting(const struct exits *exits)
{
	return strcmp(view_router(exits->router).state, "starting") == 0;
}

bool gateways_give_default(const struct exits *exits, size_t family)
{
	return isfinite(cost_to(exits, default_prefix(family)));
}

unsigned gateway_admin_rank(double advertised_us)
{
	static const unsigned ranks[OFFER_NONE] = {
		[OFFER_BACKUP] = ADMIN_RANK_BACKUP,
		[OFFER_DRAINED] = ADMIN_RANK_DRAINED,
		[OFFER_HELD_DOWN] = ADMIN_RANK_DRAINED + ADMIN_RANK_FLAPPING,
	};
	const unsigned sum = (unsigned)(advertised_us / COST_ADMIN_RANK_US);

	return ranks[min_u64(sum / ADMIN_RANK_DRAINED, OFFER_HELD_DOWN)] + sum % ADMIN_RANK_DRAINED;
}

/*
 * A router with no uplink places only what would have followed the network's default route. While
 * that may lead to a gateway that has no tunnel, it goes on following it.
 */
static bool may_use_gateways(const struct exits *exits, size_t family)
{
	struct route_view route;

	if (!route_find(exits, default_prefix(family), &route))
		return false;
	if (exits->uplink_count > 0)
		return true;
	for (size_t i = 0; i < route.origin_count; i++)
		if (exits_find(exits, "", route.origins[i]) == NULL)
			return false;
	return !exits->foreign_default[family];
}

bool prefixes_cover(const struct prefix_array *prefixes, const struct prefix *prefix)
{
	for (size_t i = 0; i < prefixes->count; i++)
		if (prefix_covers(&prefixes->list[i], prefix))
			return true;
	return false;
}

static void hosts_list(struct exits *exits, uint64_t now_us)
{
	struct prefix_array *hosts = &exits->hosts;
	struct route_view route;
	bool left_out = false;

	hosts->count = 0;
	for (size_t cursor = 0; !left_out && view_next_route(exits->router, &cursor, &route);) {
		if (!route.local || route.prefix.length == 0 ||
		    prefix_covers(&TUNNEL_PREFIX, &route.prefix) ||
		    prefixes_cover(hosts, &route.prefix))
			continue;
		left_out = hosts->count == HOST_PREFIXES_MAX;
		if (!left_out)
			ARRAY_APPEND(hosts->list, hosts->count, route.prefix);
	}
	if (left_out && !exits->hosts_left_out)
		exits_log(exits, EVENT_WARNING, "uplink-limit", text_format(HOSTS_LEFT_OUT));
	exits->hosts_left_out = left_out;
	exits->hosts_stale = false;
	exits->hosts_at_us = now_us + HOSTS_INTERVAL_US;
	exits->changed = true;
}

bool exits_notice_route(struct exits *exits, const struct prefix *prefix, uint32_t group,
			uint64_t now_us)
{
	const uint32_t router_id = gateway_id(prefix);

	if (router_id == 0 || router_id == exits->router_id)
		return false;
	if (group == GROUP_NONE || group == GROUP_UNREACHABLE ||
	    exits_find(exits, "", router_id) != NULL)
		return true;
	if (exits_add(exits, "", router_id, now_us) != NULL) {
		exits_store(exits);
	} else if (!exits->gateways_left_out) {
		exits_log(exits, EVENT_WARNING, "uplink-limit", text_format(GATEWAYS_LEFT_OUT));
		exits->gateways_left_out = true;
	}
	return true;
}

/* Gives the gateway's place to one that was left out, if there is any. */
static void gateway_forget(struct exits *exits, size_t index, uint64_t now_us)
{
	const bool left_out = exits->gateways_left_out;
	struct route_view route;

	exits_remove(exits, index);
	exits_store(exits);
	exits->gateways_left_out = false;
	for (size_t cursor = 0; left_out && view_next_route(exits->router, &cursor, &route);)
		exits_notice_route(exits, &route.prefix, route.group, now_us);
}

/* Returns when the gateway last offered either family. */
static uint64_t gateway_read(const struct exits *exits, struct exit *exit, uint64_t now_us)
{
	/* After our restart, its connections must survive until we have learnt the routes again. */
	const bool presumed = is_starting(exits);

	for (size_t family = 0; family < FAMILIES; family++) {
		const double cost_us =
			cost_to(exits, tunnel_prefix(exit->router_id, family_at(family)));
		struct exit_path *path = &exit->paths[family];

		if (isfinite(cost_us))
			path->advertised_us = cost_us;
		if (isfinite(cost_us) || presumed)
			path->offered_at_us = now_us;
		path->offered = isfinite(cost_us) ? may_use_gateways(exits, family)
						  : presumed && path->offered;
	}
	return max_u64(exit->paths[IPV4].offered_at_us, exit->paths[IPV6].offered_at_us);
}

/* Only for IPv4: with exits, the IPv6 default route has no hash buckets to keep its flows in. */
static void default_mark_translated(const struct exits *exits)
{
	struct route_view route;
	bool translated = false;

	if (!route_find(exits, default_prefix(IPV4), &route))
		return;
	for (size_t i = 0; route.origin_count > 1 && i < route.origin_count; i++)
		translated |= exits_find(exits, "", route.origins[i]) != NULL;
	router_set_translated(exits->router, route.group, translated);
}

void gateways_read(struct exits *exits, uint64_t now_us)
{
	for (size_t i = exits->count; i-- > 0;)
		if (exits->list[i]->settings == NULL &&
		    now_us >= gateway_read(exits, exits->list[i], now_us) + FORGET_US)
			gateway_forget(exits, i, now_us);
	default_mark_translated(exits);
	if (scope_is_used(exits, SCOPE_ANY) && exits->hosts_stale && now_us >= exits->hosts_at_us)
		hosts_list(exits, now_us);
}

bool exits_need_tunnel(const struct exits *exits)
{
	return scope_is_used(exits, SCOPE_ANY) ||
	       (exits->uplink_count > 0 && exits->has_interfaces &&
		(exits->offers[IPV4].wanted || exits->offers[IPV6].wanted ||
		 exits->tunnel_ifindex != 0));
}

bool exits_notice_offer(struct exits *exits, const struct prefix *prefix, bool offered,
			bool has_uplinks)
{
	struct default_offer *offer = &exits->offers[family_index(prefix->address.family)];

	if (prefix->length > 0) {
		exits->hosts_stale = true;
		return prefix_covers(&TUNNEL_PREFIX, prefix);
	}
	offer->wanted = offered;
	exits->changed = true;
	if (!has_uplinks)
		offer->announced = offered;
	return has_uplinks;
}

/* The rank and the metrics of the best uplinks. */
static struct default_offer offer_of_uplinks(const struct exits *exits, size_t family)
{
	const bool trusted = exits->offers[family].announced ||
			     view_router(exits->router).params->graceful_restart_us > 0;
	struct default_offer best = {
		.rank = OFFER_NONE, .steady_us = INFINITY, .live_us = INFINITY};

	/* A router that is starting has no routes yet for the replies. */
	if (!trusted && is_starting(exits))
		return best;
	for (size_t i = 0; i < exits->count; i++) {
		const struct exit *exit = exits->list[i];
		const struct exit_path *path = &exit->paths[family];
		const struct health *health = path_health(exit, family);

		if (!path->open[SCOPE_LOCAL] || path->status >= PATH_DOWN ||
		    (health->liveness.state == LIVENESS_CHECKING && !trusted))
			continue;
		best.rank = path->status == PATH_HELD_DOWN ? OFFER_HELD_DOWN
			    : exit->drained		   ? OFFER_DRAINED
			    : exit->settings->backup	   ? OFFER_BACKUP
							   : 0;
		best.steady_us = fmin(best.steady_us, health_delay(health)->round_trip_us / 2 +
							      (double)exit->settings->penalty_us);
		best.live_us = fmin(best.live_us, path->metric.cost_us);
	}
	return best;
}

/* Returns whether the prefix is now announced. */
static bool prefix_offer(const struct exits *exits, struct prefix prefix, bool anycast,
			 bool offered)
{
	struct route_view route;

	if (offered == (route_find(exits, prefix, &route) && route.local))
		return offered;
	exits->ops->wake_router(exits->context);
	if (offered)
		return router_announce(exits->router, &prefix, anycast);
	router_withdraw(exits->router, &prefix);
	return false;
}

static void family_offer(struct exits *exits, size_t family, uint64_t now_us)
{
	struct default_offer *offer = &exits->offers[family];
	const struct default_offer before = *offer;
	const bool gateway = exits->uplink_count > 0;
	const struct default_offer best =
		gateway ? offer_of_uplinks(exits, family) : (struct default_offer){0};
	const struct prefix all = default_prefix(family);
	const struct prefix address = tunnel_prefix(exits->router_id, family_at(family));
	const bool offered = offer->wanted && best.rank != OFFER_NONE;

	offer->announced = prefix_offer(exits, all, true, offered);
	offer->tunneled = prefix_offer(exits, address, true,
				       offered && gateway && exits->tunnel_ifindex != 0);
	offer->rank = best.rank;
	if (!offered)
		return;

	const bool changed = before.tunneled != offer->tunneled || !before.announced ||
			     before.rank != best.rank || !gateway;

	if (changed || fabs(best.steady_us - offer->steady_us) >
			       fmax(STEADY_CHANGE * offer->steady_us, STEADY_CHANGE_MIN_US)) {
		offer->steady_us = best.steady_us;
		router_set_origin_metric(exits->router, &all, best.steady_us, best.rank);
		exits->ops->wake_router(exits->context);
	}
	/* No more often than echoes can bring a new queue delay. */
	if (changed || (now_us >= offer->live_at_us + BUSY_INTERVAL_US &&
			fabs(best.live_us - offer->live_us) > ESTIMATE_STEP * offer->live_us)) {
		offer->live_us = best.live_us;
		offer->live_at_us = now_us;
		router_set_origin_metric(exits->router, &address, best.live_us, best.rank);
		exits->ops->wake_router(exits->context);
	}
}

void gateways_offer(struct exits *exits, uint64_t now_us)
{
	prefix_offer(exits, tunnel_prefix(exits->router_id, FAMILY_NONE), false,
		     exits->tunnel_ifindex != 0);
	for (size_t family = 0; family < FAMILIES; family++)
		if (exits->uplink_count > 0 || exits->was_gateway)
			family_offer(exits, family, now_us);
	exits->was_gateway = exits->uplink_count > 0;
}
