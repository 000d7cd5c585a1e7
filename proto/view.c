/* Read-only snapshots of a router, for `show`, metrics and the simulator. */
#include "proto/route/candidates.h"
#include "proto/session/neighbor.h"

struct router_view view_router(const struct router *router)
{
	const char *state = router->phase < PHASE_RUNNING ? "starting" : "stopping";
	size_t neighbors = 0, listening = 0;

	FOREACH(neighbor, router) {
		neighbors += neighbor->up;
		listening += neighbor_listens(neighbor);
	}
	return (struct router_view){
		.params = &router->params,
		.state = router->phase == PHASE_RUNNING ? "running" : state,
		.drained = router->drained,
		.uptime_us = router_clock(router, router->now_us),
		.potential_us = router->potentials.ours.own_us,
		.interface_count = router->interface_count,
		.neighbor_count = neighbors,
		.neighbors_up = listening,
		.destination_count = router->destination_count,
		.prefix_count = router->route_count + router->self->list.live_count,
		.counters = router->counters,
	};
}

static enum bandwidth_source bandwidth_source(const struct interface *interface,
					      double bandwidth_bps)
{
	if (bandwidth_bps < link_ceiling_bps(&interface->info, &interface->load))
		return BANDWIDTH_LEARNT;
	if (interface->info.params.bandwidth_bps > 0)
		return BANDWIDTH_CONFIGURED;
	return interface->info.bandwidth_bps > 0 ? interface->info.bandwidth_source
						 : BANDWIDTH_UNKNOWN;
}

bool view_interface(const struct router *router, size_t index, struct interface_view *view)
{
	if (index >= router->interface_count)
		return false;

	const struct interface *interface = router->interfaces[index];
	const double bandwidth_bps = interface_bandwidth_bps(router, interface);

	*view = (struct interface_view){
		.ifindex = interface->info.ifindex,
		.name = interface->info.name,
		.up = interface->info.up,
		.drained = interface->drained,
		.neighbor_count = interface->neighbor_count,
		.bandwidth_bps = bandwidth_bps,
		.bandwidth_source = bandwidth_source(interface, bandwidth_bps),
		.load_bps = interface->load.offered_bps,
		.utilization = interface->load.offered_bps / bandwidth_bps,
		.queue_us = interface->load.backlog_bytes * 8e6 / bandwidth_bps,
		.loss = interface->load.loss,
		.flows = interface->flows,
		.control = interface->control,
		.rejection = interface->rejection,
		.rejection_age_us = router->now_us - interface->rejected_at_us,
		.measured_bps = bandwidth_bps,
	};
	FOREACH(neighbor, router)
		if (neighbor->interface == interface && neighbor->link.capacity.learnt_bps > 0)
			view->measured_bps =
				fmin(view->measured_bps, neighbor->link.capacity.usual_bps);
	return true;
}

/* Splits a link's cost into parts. The queue's part is what remains after all the others. */
static struct cost_view cost_split(const struct router *router, const struct neighbor *neighbor)
{
	const struct link_state *link = &neighbor->link.state;
	struct link_state idle = *link;

	idle.utilization = idle.standing_us = 0;

	const double distance_us =
		algorithm_of(&router->params)
			->cost(&router->params, &(struct cost_state){.link = &idle})
			.cost_us;
	const double queue_us = fmax(neighbor->metric.cost_us - link->added_us - distance_us, 0);

	return (struct cost_view){
		.distance_us = distance_us,
		.queue_us = queue_us,
		.loss_us = link->added_us - link->penalty_us,
		.penalty_us = link->penalty_us,
		.waiting_us = link->queue_us,
		.loss = link->loss,
		.full = queue_us > 1 &&
			(link->utilization >= KNEE_UTILIZATION || path_is_full(&neighbor->metric)),
	};
}

bool view_neighbor(const struct router *router, size_t index, struct neighbor_view *view)
{
	if (index >= router->neighbor_count)
		return false;

	const struct neighbor *neighbor = router->neighbors[index];
	const struct link_state *link = &neighbor->link.state;
	const char *state = neighbor->up ? "restarting" : "one-way";

	*view = (struct neighbor_view){
		.router_id = neighbor->router_id,
		.ifindex = neighbor->interface->info.ifindex,
		.interface = neighbor->interface->info.name,
		.address = neighbor->address,
		.state = neighbor_listens(neighbor) ? "up" : state,
		.algorithm = neighbor->algorithm,
		.drained = link->avoid & AVOID_DRAINED,
		.uptime_us = router->now_us - neighbor->up_at_us,
		.bypassed = neighbor->bypassed,
		.delay_us = link->delay_us,
		.delay_configured = neighbor->interface->info.params.has_delay,
		.loss = neighbor->channel.loss,
		.cost_us = neighbor->metric.cost_us,
		.potential_us = fmin(neighbor->cost_state.heard.own_us, COST_MAX_US),
		.parts = cost_split(router, neighbor),
		.bandwidth_bps = link->bandwidth_bps,
		.radio_bps = neighbor->link.radio_bps,
		.jitter_us = neighbor->link.delay.jitter_us,
		.backup = link->avoid & AVOID_BACKUP,
		.flapping = link->avoid & AVOID_FLAPPING,
		.mtu = link->mtu != 0 ? link->mtu : neighbor->interface->info.mtu,
		.mtu_is_short = link->mtu != 0,
	};
	return true;
}

bool view_group(const struct router *router, uint32_t group, struct destination_view *view)
{
	const struct destination *destination = destination_of_group(router, group);

	if (destination == NULL)
		return false;
	*view = (struct destination_view){
		.group = group,
		.router_id = destination->key.router_id,
		.prefix = destination->key.prefix,
		.local = destination->local,
		.cost_us = metric_total_us(&destination->metric),
		.has_label = destination->guard.has_label,
		.label = destination->guard.label,
		.prefix_count = destination->key.router_id == 0 ? 1 : destination->list.live_count,
	};
	return true;
}

bool view_destination(const struct router *router, size_t index, struct destination_view *view)
{
	/* If the group numbers have no gaps, the index gives the group without a search. */
	if (router->destination_count + 1 == router->group_end)
		return index < router->destination_count &&
		       view_group(router, (uint32_t)index + 1, view);
	for (uint32_t group = 1; group < router->group_end; group++)
		if (router->destinations[group] != NULL && index-- == 0)
			return view_group(router, group, view);
	return false;
}

static const struct {
	const char *name;
	const char *reason;
} statuses[] = {
	[HOP_IN_USE] = {"in-use", "in use"},
	[HOP_DEARER] = {"dearer", "no cheaper than the paths in use"},
	[HOP_NOT_BELOW] = {"not-below", "its label is not below ours, so it could make a loop"},
	[HOP_NO_ROUTE] = {"no-route", "it offers no route"},
	[HOP_PREFIXES_BEHIND] = {"prefixes-behind", "it does not have all the prefixes yet"},
	[HOP_DRAINED] = {"drained", "its path is drained"},
	[HOP_NEIGHBOR_DOWN] = {"neighbor-down", "it does not confirm that it hears us"},
	[HOP_FILTERED] = {"filtered",
			  "import rules or max-prefixes keep some prefixes off that path"},
	[HOP_SHORT_MTU] = {"short-mtu", "its path does not carry full packets"},
	[HOP_BACKUP] = {"backup", "its path is a backup"},
	[HOP_FLAPPING] = {"flapping", "its path has failed lately, and is held down"},
};

/* Why a next hop that is allowed carries no traffic. */
static enum hop_status unused_status(const struct candidate *candidate)
{
	const unsigned last_resorts = candidate->path.last_resorts;

	if (last_resorts >= RESORT_DRAINED)
		return HOP_DRAINED;
	if (last_resorts >= RESORT_FLAPPING)
		return HOP_FLAPPING;
	if (last_resorts >= RESORT_BACKUP)
		return HOP_BACKUP;
	if (last_resorts >= RESORT_SHORT_MTU)
		return HOP_SHORT_MTU;
	return candidate->tier > 0 ? HOP_FILTERED : HOP_DEARER;
}

bool view_hop(const struct router *router, uint32_t group, size_t index, struct hop_view *view)
{
	const struct destination *destination = destination_of_group(router, group);

	if (destination == NULL || index >= router->neighbor_count)
		return false;

	const struct neighbor *neighbor = router->neighbors[index];
	const struct hop *hop = &destination->hops[index];
	const struct candidate candidate = candidate_make(router, destination, index);
	const bool unused = candidate_is_open(&candidate) && hop->weight == 0;
	const enum hop_status status = unused ? unused_status(&candidate) : candidate.status;

	*view = (struct hop_view){
		.router_id = neighbor->router_id,
		.ifindex = neighbor->interface->info.ifindex,
		.interface = neighbor->interface->info.name,
		.gateway = neighbor->address,
		.status = status,
		.status_name = statuses[status].name,
		.reason = statuses[status].reason,
		.share = (double)hop_traffic_weight(destination, hop) / WEIGHT_TOTAL,
		.new_share = (double)hop->weight / WEIGHT_TOTAL,
		.flows = destination->counted_at_us != 0 ? hop->share.flows : NAN,
		.finish_us =
			is_placed(destination) && !isinf(candidate.path.cost_us)
				? law_finish_us(candidate.path.delay_us, candidate.path.spare_bps,
						flow_size_bytes(&router->sampling.size))
				: NAN,
		.cost_us = metric_total_us(&candidate.path),
		.parts = cost_split(router, neighbor),
		.beyond_us = isinf(candidate.path.cost_us) ? INFINITY : hop->metric.cost_us,
		.full_beyond = !isinf(candidate.path.cost_us) && path_is_full(&hop->metric),
		.last_resort = candidate.path.last_resorts > 0,
		.label = hop->label,
	};
	return true;
}

/* False if nobody announces the prefix and the kernel has no route for it. */
static bool route_fill(const struct router *router, const struct prefix *prefix,
		       struct route_view *view)
{
	*view = (struct route_view){.prefix = *prefix};
	for (const struct rib_entry *entry = rib_first(&router->rib, prefix); entry != NULL;
	     entry = rib_next(&router->rib, entry)) {
		const struct destination *origin = router->destinations[entry->origin];

		view->group = entry->installed;
		view->anycast |= origin->key.router_id == 0 && (is_routed(origin) || origin->local);
		if (entry->flags & ENTRY_WITHDRAWN)
			continue;
		view->local |= origin == router->self;
		if (view->origin_count < ORIGINS_SHOWN)
			view->origins[view->origin_count++] = origin->key.router_id;
		else
			view->origins_omitted++;
	}
	return view->local || view->group != GROUP_NONE;
}

bool view_next_route(const struct router *router, size_t *cursor, struct route_view *view)
{
	while (++*cursor < router->rib.entry_end) {
		const struct rib_entry *entry = &router->rib.entries[*cursor];

		if (entry->origin != 0 && rib_first(&router->rib, &entry->prefix) == entry &&
		    route_fill(router, &entry->prefix, view))
			return true;
	}
	return false;
}

bool view_lookup(const struct router *router, const struct address *address,
		 struct route_view *view)
{
	for (size_t length = 8 * address_size(address) + 1; length-- > 0;) {
		const struct prefix prefix = prefix_of(address, (uint8_t)length);

		if (route_fill(router, &prefix, view))
			return true;
	}
	return false;
}

const char *reject_name(enum reject reject)
{
	static const char *const names[REJECT_COUNT] = {
		[REJECT_MALFORMED] = "malformed",
		[REJECT_VERSION] = "version",
		[REJECT_AUTHENTICATION] = "authentication",
		[REJECT_REPLAY] = "replay",
		[REJECT_OFF_LINK] = "off_link",
		[REJECT_SAME_ID] = "same_id",
		[REJECT_LIMIT] = "limit",
	};

	return names[reject];
}

const char *bandwidth_source_name(enum bandwidth_source source)
{
	static const char *const names[] = {
		[BANDWIDTH_UNKNOWN] = "assumed", [BANDWIDTH_LINK_SPEED] = "link-speed",
		[BANDWIDTH_SHAPER] = "shaper",	 [BANDWIDTH_CONFIGURED] = "configured",
		[BANDWIDTH_LEARNT] = "learnt",
	};

	return names[source];
}
