/*
 * What other routers offer us, and we them. A gateway announces two prefixes for each family.
 *
 * The default route has a steady price. A router that follows it cannot keep a connection to one
 * gateway, so every change of that price would break some.
 *
 * The gateway's own address for the family has the price of the moment. The router where a
 * connection enters chooses by that, and tunnels the connection to the gateway.
 */
#include <math.h>
#include <string.h>

#include "daemon/uplink/state.h"
#include "kernel/uplink/tunnel.h"
#include "proto/router.h"

#define FORGET_US (60 * SECOND_US)
/* Each is a rule that a connection's first packet is compared with. */
#define HOST_PREFIXES_MAX 256
#define HOSTS_INTERVAL_US SECOND_US

#define LIVE_INTERVAL_US (50 * MILLISECOND_US)
#define LIVE_CHANGE 0.1
#define STEADY_CHANGE 0.25
#define STEADY_CHANGE_MIN_US 5000.0

static struct prefix default_prefix(size_t family)
{
	return (struct prefix){.address.family = family_at(family)};
}

static bool route_find(const struct uplinks *uplinks, struct prefix prefix,
		       struct route_view *route)
{
	return view_lookup(uplinks->daemon->router, &prefix.address, route) &&
	       prefix_equal(&route->prefix, &prefix);
}

static double cost_to(const struct uplinks *uplinks, struct prefix prefix)
{
	struct route_view route;
	struct destination_view destination;

	return route_find(uplinks, prefix, &route) &&
			       view_group(uplinks->daemon->router, route.group, &destination)
		       ? destination.cost_us
		       : INFINITY;
}

bool gateways_give_default(const struct uplinks *uplinks, size_t family)
{
	return isfinite(cost_to(uplinks, default_prefix(family)));
}

/*
 * A router with no uplink places only what would have followed the network's default route. While
 * that may lead to a gateway that has no tunnel, it goes on following it.
 */
static bool may_use_gateways(const struct uplinks *uplinks, size_t family)
{
	const struct config *config = &uplinks->daemon->config;
	const struct default_route *foreign = survey_route(&uplinks->survey, 0, family_at(family));
	struct route_view route;

	if (!route_find(uplinks, default_prefix(family), &route))
		return false;
	if (config->uplinks.count > 0)
		return true;
	for (size_t i = 0; i < route.origin_count; i++)
		if (exits_find(uplinks, NULL, route.origins[i]) == NULL)
			return false;
	return foreign == NULL || foreign->dead || foreign->table != RT_TABLE_MAIN ||
	       foreign->metric > config->kernel_metric;
}

static bool hosts_hold(const struct prefix_array *hosts, const struct prefix *prefix)
{
	for (size_t i = 0; i < hosts->count; i++)
		if (prefix_covers(&hosts->list[i], prefix))
			return true;
	return false;
}

static void hosts_gather(struct uplinks *uplinks, uint64_t now_us)
{
	struct prefix_array *hosts = &uplinks->hosts;
	struct route_view route;

	hosts->count = 0;
	for (size_t cursor = 0; hosts->count < HOST_PREFIXES_MAX &&
				view_next_route(uplinks->daemon->router, &cursor, &route);) {
		if (!route.local || route.prefix.length == 0 ||
		    prefix_covers(&TUNNEL_PREFIX, &route.prefix) ||
		    hosts_hold(hosts, &route.prefix))
			continue;
		hosts->list = xreallocarray(hosts->list, hosts->count + 1, sizeof(*hosts->list));
		hosts->list[hosts->count++] = route.prefix;
	}
	uplinks->hosts_stale = false;
	uplinks->hosts_at_us = now_us + HOSTS_INTERVAL_US;
	uplinks->rules_stale = true;
}

static void own_sources_find(struct uplinks *uplinks)
{
	const struct config *config = &uplinks->daemon->config;
	const struct address *configured[FAMILIES] = {&config->source_ipv4, &config->source_ipv6};

	memset(uplinks->own_sources, 0, sizeof(uplinks->own_sources));
	for (size_t i = 0; i < uplinks->survey.address_count; i++) {
		const struct address *local = &uplinks->survey.addresses[i].local;
		const struct prefix host = {*local, (uint8_t)(8 * address_size(local))};
		const size_t family = family_index(local->family);

		if (address_equal(local, configured[family]) ||
		    (uplinks->own_sources[family].family == FAMILY_NONE &&
		     hosts_hold(&uplinks->hosts, &host)))
			uplinks->own_sources[family] = *local;
	}
}

static bool is_starting(const struct uplinks *uplinks)
{
	return strcmp(view_router(uplinks->daemon->router).state, "starting") == 0;
}

static bool has_gateways(const struct uplinks *uplinks)
{
	return uplinks->exit_count > uplinks->daemon->config.uplinks.count;
}

/* False once it has been gone for long. */
static bool gateway_read(const struct uplinks *uplinks, struct exit *exit, uint64_t now_us)
{
	/* Its connections must outlast the time that we take to learn the routes again. */
	const bool presumed = is_starting(uplinks);

	for (size_t family = 0; family < FAMILIES; family++) {
		const struct prefix priced = {tunnel_address(exit->router_id, family_at(family)),
					      128};
		const double cost_us = cost_to(uplinks, priced);
		struct way *way = &exit->ways[family];

		if (isfinite(cost_us))
			way->cost_us = cost_us;
		if (isfinite(cost_us) || presumed)
			way->offered_at_us = now_us;
		way->offered = isfinite(cost_us) ? may_use_gateways(uplinks, family)
						 : presumed && way->offered;
	}
	return now_us <
	       max_u64(exit->ways[IPV4].offered_at_us, exit->ways[IPV6].offered_at_us) + FORGET_US;
}

void gateways_read(struct uplinks *uplinks, uint64_t now_us)
{
	for (size_t i = uplinks->exit_count; i-- > 0;)
		if (uplinks->exits[i]->settings == NULL &&
		    !gateway_read(uplinks, uplinks->exits[i], now_us)) {
			exits_remove(uplinks, i);
			exits_save(uplinks);
		}
	if (!has_gateways(uplinks))
		return;
	if (uplinks->hosts_stale && now_us >= uplinks->hosts_at_us)
		hosts_gather(uplinks, now_us);
	if (uplinks->rules_stale) {
		own_sources_find(uplinks);
		exits_attach(uplinks);
	}
}

bool gateways_need_tunnel(const struct uplinks *uplinks)
{
	const struct config *config = &uplinks->daemon->config;

	return has_gateways(uplinks) ||
	       (config->uplinks.count > 0 && config->interface_count > 0 &&
		(uplinks->offers[IPV4].wanted || uplinks->offers[IPV6].wanted ||
		 uplinks->tunnel_ifindex != 0));
}

struct price {
	unsigned tier; /* TIER_UNUSABLE if no uplink works */
	double steady_us;
	double live_us;
};

static struct price price_of(const struct uplinks *uplinks, size_t family)
{
	const bool trusted = uplinks->offers[family].announced ||
			     uplinks->daemon->config.router.graceful_restart_us > 0;
	struct price price = {TIER_UNUSABLE, INFINITY, INFINITY};

	/* It has no routes yet for the replies. */
	if (!trusted && is_starting(uplinks))
		return price;
	for (size_t i = 0; i < uplinks->exit_count; i++) {
		const struct exit *exit = uplinks->exits[i];
		const struct way *way = &exit->ways[family];
		const struct health *health = way_health(exit, family);

		if (!way->open[PLAN_LOCAL] || way->outlook.tier >= TIER_DOWN ||
		    (health->state == HEALTH_CHECKING && !trusted))
			continue;
		price.tier = (unsigned)min_u64(way->outlook.tier, TIER_WORKING_MAX);
		price.steady_us = fmin(price.steady_us, health->round_trip_us / 2 +
								(double)exit->settings->penalty_us);
		price.live_us =
			fmin(price.live_us, outlook_time_us(&way->outlook, &uplinks->burst, 0));
	}
	return price;
}

static bool prefix_offer(const struct uplinks *uplinks, struct prefix prefix, bool anycast,
			 bool offered)
{
	struct route_view route;

	if (offered == (route_find(uplinks, prefix, &route) && route.local))
		return offered;
	daemon_wake(uplinks->daemon);
	if (offered)
		return router_announce(uplinks->daemon->router, &prefix, anycast);
	router_withdraw(uplinks->daemon->router, &prefix);
	return false;
}

static void family_offer(struct uplinks *uplinks, size_t family, uint64_t now_us)
{
	struct daemon *daemon = uplinks->daemon;
	struct default_offer *offer = &uplinks->offers[family];
	const bool gateway = daemon->config.uplinks.count > 0;
	const struct price price = gateway ? price_of(uplinks, family) : (struct price){0};
	const struct prefix all = default_prefix(family);
	const struct prefix priced = {
		tunnel_address(daemon->config.router.router_id, family_at(family)), 128};
	const bool offered = offer->wanted && price.tier < TIER_UNUSABLE;
	const bool was_announced = offer->announced;
	const bool was_priced = offer->priced;

	offer->announced = prefix_offer(uplinks, all, true, offered);
	offer->priced = prefix_offer(uplinks, priced, true,
				     offered && gateway && uplinks->tunnel_ifindex != 0);

	const bool news = was_priced != offer->priced || !was_announced ||
			  price.tier != offer->tier || !gateway;

	if (offered &&
	    (news || fabs(price.steady_us - offer->steady_us) >
			     fmax(STEADY_CHANGE * offer->steady_us, STEADY_CHANGE_MIN_US))) {
		offer->steady_us = price.steady_us;
		router_set_origin_metric(daemon->router, &all, price.steady_us, price.tier);
		daemon_wake(daemon);
	}
	if (offered &&
	    (news || (now_us >= offer->priced_at_us + LIVE_INTERVAL_US &&
		      fabs(price.live_us - offer->live_us) > LIVE_CHANGE * offer->live_us))) {
		offer->live_us = price.live_us;
		offer->priced_at_us = now_us;
		router_set_origin_metric(daemon->router, &priced, price.live_us, price.tier);
		daemon_wake(daemon);
	}
	offer->tier = price.tier;
}

void gateways_offer(struct uplinks *uplinks, uint64_t now_us)
{
	const struct config *config = &uplinks->daemon->config;
	const struct prefix own = {tunnel_address(config->router.router_id, FAMILY_NONE), 128};

	prefix_offer(uplinks, own, false, uplinks->tunnel_ifindex != 0);
	for (size_t family = 0; family < FAMILIES; family++)
		if (config->uplinks.count > 0 || uplinks->was_gateway)
			family_offer(uplinks, family, now_us);
	uplinks->was_gateway = config->uplinks.count > 0;
}
