/* Finds the uplinks' interfaces, routes and addresses in the scan of the host. */

#include "daemon/uplink/state.h"

static const struct foreign *foreign_of(const struct uplinks *uplinks)
{
	return &kernel_host(uplinks->kernel)->foreign;
}

/* Steps through the host's global addresses. Begins and ends with NULL. */
static const struct link_address *address_next(const struct uplinks *uplinks,
					       const struct link_address *previous)
{
	return links_next_global(foreign_of(uplinks)->fib->links, previous);
}

static const struct exit *uplink_on(const struct exits *exits, uint32_t ifindex)
{
	for (size_t i = 0; ifindex != 0 && i < exits->count; i++)
		if (exits->list[i]->settings != NULL && exits->list[i]->link.ifindex == ifindex)
			return exits->list[i];
	return NULL;
}

/* On a point-to-point link, the peer stands for the gateway. */
static struct address next_hop_of(const struct uplinks *uplinks, const struct exit_route *route,
				  uint8_t family)
{
	for (const struct link_address *address = NULL;
	     (address = address_next(uplinks, address)) != NULL;)
		if (route->gateway.family != family && address->ifindex == route->ifindex &&
		    address->peer.family == family)
			return address->peer;
	return route->gateway;
}

static void route_find(struct uplinks *uplinks, const struct exit *exit, size_t family,
		       struct exit_link *link)
{
	const struct route_message *route =
		link->ifindex != 0
			? foreign_default(foreign_of(uplinks), link->ifindex, family_at(family))
			: NULL;
	struct exit_route found = {.kind = ROUTE_UPLINK,
				   .ifindex = link->ifindex,
				   .gateway = family == IPV4 ? exit->settings->gateway_ipv4
							     : exit->settings->gateway_ipv6};

	link->routed[family] = link->up && (route != NULL || found.gateway.family != FAMILY_NONE);
	link->route_metric[family] = route != NULL ? route->slot.metric : UINT32_MAX;
	if (route != NULL && found.gateway.family == FAMILY_NONE) {
		found.gateway = route->hop.gateway;
		found.source = route->source;
	}
	link->next_hop[family] = next_hop_of(uplinks, &found, family_at(family));
	/* If its packets took another uplink meanwhile, NAT would forget their connections. */
	uplinks->routes[exit->number][family] =
		link->routed[family] ? found : (struct exit_route){.kind = ROUTE_UNREACHABLE};
}

static void uplink_attach(struct uplinks *uplinks, struct exit *exit)
{
	const struct link *found = links_named(foreign_of(uplinks)->fib->links, exit->name);
	struct exit_link link = {0};

	if (found != NULL)
		link = (struct exit_link){.ifindex = found->public.ifindex, .up = found->public.up};
	if (found != NULL && found->public.bandwidth_source == BANDWIDTH_SHAPER)
		link.shaper_bps = found->public.bandwidth_bps;
	for (size_t family = 0; family < FAMILIES; family++)
		route_find(uplinks, exit, family, &link);
	exit_set_link(&uplinks->exits, exit, &link);
}

static void sources_find(struct uplinks *uplinks)
{
	struct source_prefix *sources = NULL;
	size_t count = 0;

	for (const struct link_address *address = NULL;
	     (address = address_next(uplinks, address)) != NULL;) {
		const struct prefix prefix = prefix_of(&address->local, address->subnet.length);
		bool wanted = !prefix_covers(&TUNNEL_PREFIX, &prefix) &&
			      uplink_on(&uplinks->exits, address->ifindex) == NULL;

		for (size_t j = 0; wanted && j < count; j++)
			wanted = !prefix_equal(&sources[j].prefix, &prefix);
		if (wanted)
			ARRAY_APPEND(sources, count,
				     (struct source_prefix){.prefix = prefix,
							    .address = address->local});
	}
	exits_set_sources(&uplinks->exits, sources, count);
}

void links_attach(struct uplinks *uplinks)
{
	struct exits *exits = &uplinks->exits;

	for (size_t i = 0; i < exits->count; i++)
		if (exits->list[i]->settings != NULL)
			uplink_attach(uplinks, exits->list[i]);
	for (size_t i = 0; i < FAMILIES; i++) {
		const struct route_message *route =
			foreign_default(foreign_of(uplinks), 0, family_at(i));

		exits->foreign_default[i] =
			route != NULL && !route->dead && route->slot.table == RT_TABLE_MAIN &&
			route->slot.metric <= uplinks->owner.config->kernel_metric;
	}
	sources_find(uplinks);
}

void links_find_own_sources(struct uplinks *uplinks)
{
	const struct config *config = uplinks->owner.config;
	const struct address *configured[FAMILIES] = {&config->source_ipv4, &config->source_ipv6};
	struct address *own = uplinks->exits.own_sources;

	own[IPV4] = own[IPV6] = (struct address){0};
	for (const struct link_address *address = NULL;
	     (address = address_next(uplinks, address)) != NULL;) {
		const struct address *local = &address->local;
		const struct prefix host = prefix_of_host(local);
		const size_t family = family_index(local->family);

		if (address_equal(local, configured[family]) ||
		    (own[family].family == FAMILY_NONE &&
		     prefixes_cover(&uplinks->exits.hosts, &host)))
			own[family] = *local;
	}
}

static void pins_add(struct source_pins *pins, struct prefix prefix, const struct exit *exit)
{
	if (exit == NULL)
		return;
	for (size_t i = 0; i < pins->count; i++)
		if (prefix_covers(&pins->list[i].prefix, &prefix))
			return;
	ARRAY_APPEND(pins->list, pins->count, (struct source_pin){prefix, exit->number});
}

/* The config comes first, then the kernel's routes and addresses, then what echoes have shown. */
struct source_pins links_pin_sources(const struct uplinks *uplinks)
{
	const struct foreign *foreign = foreign_of(uplinks);
	const struct exits *exits = &uplinks->exits;
	struct source_pins pins = {0};

	for (size_t i = 0; i < exits->count; i++) {
		const struct uplink_settings *settings = exits->list[i]->settings;

		for (size_t j = 0; settings != NULL && j < settings->source_count; j++)
			pins_add(&pins, settings->sources[j], exits->list[i]);
	}
	for (size_t i = 0; i < foreign->default_count; i++)
		if (foreign->defaults[i].from.length > 0)
			pins_add(&pins, foreign->defaults[i].from,
				 uplink_on(exits, foreign->defaults[i].hop.ifindex));
	for (const struct link_address *address = NULL;
	     (address = address_next(uplinks, address)) != NULL;) {
		const uint8_t length =
			address->local.family == FAMILY_IPV4 ? 32 : address->subnet.length;

		if (length > 0)
			pins_add(&pins, prefix_of(&address->local, length),
				 uplink_on(exits, address->ifindex));
	}
	for (size_t i = 0; i < exits->source_count; i++)
		pins_add(&pins, exits->sources[i].prefix, source_owner(exits, &exits->sources[i]));
	return pins;
}
