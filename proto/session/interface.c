/* The interfaces that we route over, and the search for neighbours on them. */
#include "proto/session/interface.h"

#include <stdlib.h>

#include "proto/prefix/filter.h"
#include "proto/session/packet.h"

struct interface *interface_find(const struct router *router, uint32_t ifindex)
{
	for (size_t i = 0; i < router->interface_count; i++)
		if (router->interfaces[i]->info.ifindex == ifindex)
			return router->interfaces[i];
	return NULL;
}

bool interface_imports(const struct interface *interface, const struct prefix *prefix)
{
	const struct interface_params *params = &interface->info.params;

	for (size_t i = 0; i < params->import_count; i++)
		if (prefix_covers(&params->imports[i].prefix, prefix))
			return params->imports[i].allow;
	return params->import_count == 0 || !params->imports[params->import_count - 1].allow;
}

double interface_bandwidth_bps(const struct router *router, const struct interface *interface)
{
	double least_bps = link_ceiling_bps(&interface->info, &interface->load);

	FOREACH(neighbor, router)
		if (neighbor->interface == interface)
			least_bps = fmin(least_bps, link_bandwidth_bps(&neighbor->link));
	return least_bps;
}

struct link_counters interface_counters(const struct router *router,
					const struct interface *interface)
{
	struct link_counters counters = {0};

	if (!router->ops.read_counters(router->context, router->now_us, interface->info.ifindex,
				       &counters))
		return (struct link_counters){0};
	return counters;
}

static void info_free(const struct interface_info *info)
{
	free((void *)info->peers);
	free(info->params.imports);
}

static bool imports_equal(const struct interface_params *a, const struct interface_params *b)
{
	return a->import_count == b->import_count &&
	       (a->import_count == 0 ||
		memcmp(a->imports, b->imports, a->import_count * sizeof(*a->imports)) == 0);
}

/* Whether these settings would find the neighbour, from the local address of its session. */
static bool info_covers(const struct interface_info *info, const struct neighbor *neighbor)
{
	for (size_t i = 0; i < info->peer_count; i++)
		if (address_equal(&info->peers[i].remote, &neighbor->address))
			return address_equal(&info->peers[i].local, &neighbor->local_address);
	return info->peer_count == 0 && address_equal(&info->link_local, &neighbor->local_address);
}

static void neighbors_review(struct router *router, const struct interface *interface,
			     const struct interface_info *old)
{
	for (size_t slot = router->neighbor_count; slot-- > 0;) {
		struct neighbor *neighbor = router->neighbors[slot];

		if (neighbor->interface != interface)
			continue;
		if (!interface->info.up) {
			neighbor_note_failure(router, neighbor);
			neighbor_remove(router, neighbor, "the link is down");
		} else if (info_covers(old, neighbor) && !info_covers(&interface->info, neighbor)) {
			neighbor_dismiss(router, neighbor, "the addresses changed");
		} else {
			neighbor_update_metric(router, neighbor);
			if (!imports_equal(&old->params, &interface->info.params))
				filter_rules_changed(router, neighbor);
		}
	}
}

void router_set_interface(struct router *router, const struct interface_info *info)
{
	struct interface *interface = interface_find(router, info->ifindex);

	if (interface == NULL) {
		interface = xcalloc(1, sizeof(*interface));
		interface->flows = NAN;
		router->interfaces = array_extend(router->interfaces, router->interface_count,
						  sizeof(struct interface *));
		router->interfaces[router->interface_count++] = interface;
	}

	const struct interface_info old = interface->info;

	interface->info = *info;
	interface->info.peers = array_copy(info->peers, info->peer_count, sizeof(*info->peers));
	interface->info.params.imports = array_copy(info->params.imports, info->params.import_count,
						    sizeof(*info->params.imports));
	if (info->up != old.up) {
		interface->instance = router_random(router);
		interface->load = (struct load){0};
	}
	if (info->up != old.up || info->peer_count != old.peer_count ||
	    !address_equal(&info->link_local, &old.link_local))
		interface->discovered_at_us = 0;
	neighbors_review(router, interface, &old);
	info_free(&old);
}

void interface_free(struct interface *interface)
{
	info_free(&interface->info);
	free(interface);
}

void router_remove_interface(struct router *router, uint32_t ifindex)
{
	struct interface *interface = interface_find(router, ifindex);
	size_t kept = 0;

	if (interface == NULL)
		return;
	for (size_t slot = router->neighbor_count; slot-- > 0;)
		if (router->neighbors[slot]->interface == interface)
			neighbor_dismiss(router, router->neighbors[slot], "the interface is gone");
	for (size_t i = 0; i < router->interface_count; i++)
		if (router->interfaces[i] != interface)
			router->interfaces[kept++] = router->interfaces[i];
	router->interface_count = kept;
	interface_free(interface);
}

static void beacon_send(struct router *router, struct interface *interface,
			const struct address *source, const struct address *destination)
{
	struct packet packet;

	if (source->family == FAMILY_NONE)
		return;
	packet_start(&packet, router, interface);
	packet_send(&packet, router, source, destination);
}

void interface_count_replays(struct router *router, struct interface *interface)
{
	if (interface->unproven == 0 || !router_due(router, interface->unproven_until_us))
		return;
	router->counters.rejected[REJECT_REPLAY] += interface->unproven;
	interface->unproven = 0;
}

void interface_discover(struct router *router, struct interface *interface)
{
	const struct interface_info *info = &interface->info;
	const uint64_t hello_us = router->params.hello_interval_us;

	if (!info->up)
		return;

	/* A new router sends beacons itself, so with neighbours ours only rejoin a split LAN. */
	const bool incomplete = interface->neighbor_count < max_u64(info->peer_count, 1);
	const uint64_t pause_us = incomplete ? hello_us : router_linger_us(router);
	const uint64_t next_us = router_tick(
		router, interface->discovered_at_us + pause_us + hello_us / 4, hello_us);

	if (interface->discovered_at_us != 0 && !router_due(router, next_us))
		return;
	interface->discovered_at_us = max_u64(router->now_us, 1);
	router_due(router, router_tick(router, router->now_us + pause_us + hello_us / 4, hello_us));

	if (info->peer_count == 0)
		beacon_send(router, interface, &info->link_local, &PROTOCOL_GROUP);
	for (size_t i = 0; i < info->peer_count; i++)
		if (neighbor_find(router, interface, &info->peers[i].remote) == NULL)
			beacon_send(router, interface, &info->peers[i].local,
				    &info->peers[i].remote);
}
