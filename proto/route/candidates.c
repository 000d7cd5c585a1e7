/* The neighbours as next hops to one destination: which may be used, and how they compare. */
#include "proto/route/candidates.h"

#include "proto/session/neighbor.h"

/* How long a repair waits for a next hop to reach the new epoch: a round trip, with resends. */
#define EPOCH_WAIT_US (500 * MILLISECOND_US)

static enum hop_status hop_status(const struct destination *destination,
				  const struct neighbor *neighbor)
{
	const struct hop *hop = &destination->hops[neighbor->slot];

	if (!neighbor->up)
		return HOP_NEIGHBOR_DOWN;
	if (!hop_offers_route(hop) ||
	    (destination->key.router_id == 0 &&
	     !interface_imports(neighbor->interface, &destination->key.prefix)))
		return HOP_NO_ROUTE;
	/* It would send a prefix that it lacks along a covering route, perhaps back to us. */
	if (version_before(hop->version, destination->list.version))
		return HOP_PREFIXES_BEHIND;
	return guard_allows(&destination->guard, hop->label) ? HOP_IN_USE : HOP_NOT_BELOW;
}

struct candidate candidate_make(const struct router *router, const struct destination *destination,
				size_t slot)
{
	const struct neighbor *neighbor = router->neighbors[slot];
	const struct metric *link = &neighbor->metric;
	struct hop *hop = &destination->hops[slot];
	struct candidate candidate = {
		.link = &neighbor->link.state,
		.cost_state = &neighbor->cost_state,
		.share = &hop->share,
		.step = &hop->step,
		.link_flows = neighbor->interface->flows,
		.status = hop_status(destination, neighbor),
		.path.cost_us = INFINITY,
		.rank_us = INFINITY,
	};

	if (candidate.status == HOP_NEIGHBOR_DOWN || candidate.status == HOP_NO_ROUTE)
		return candidate;

	const bool balances = algorithm_balances(&router->params);
	const bool bypassed =
		neighbor->bypassed && destination->key.router_id != neighbor->router_id;

	candidate.path = (struct metric){
		.cost_us = link->cost_us + hop->metric.cost_us,
		/* A neighbour may advertise infinity, and a share of 0 times that is NaN. */
		.stiffness_us = link->stiffness_us + lesserf(hop->metric.stiffness_us, COST_MAX_US),
		.delay_us = link->delay_us + lesserf(hop->metric.delay_us, COST_MAX_US),
		.spare_bps = lesserf(link->spare_bps, hop->metric.spare_bps),
		.last_flow_bps = balances ? lesserf(link->last_flow_bps, hop->metric.last_flow_bps)
					  : INFINITY,
		.next_flow_bps = balances ? lesserf(link->next_flow_bps, hop->metric.next_flow_bps)
					  : INFINITY,
		.last_resorts = link->last_resorts + hop->metric.last_resorts +
				(bypassed ? RESORT_DRAINED : 0),
	};
	candidate.tier = 2 * candidate.path.last_resorts +
			 ((hop->filter & FILTER_DENIES) || hop->omitted != 0);
	candidate.rank_us = candidate.path.cost_us;
	candidate.stiffness_us = candidate.path.stiffness_us;
	return candidate;
}

struct candidates candidates_new(const struct router *router)
{
	return (struct candidates){
		xreallocarray(NULL, router->neighbor_count + 1, sizeof(struct candidate)),
		router->neighbor_count};
}

bool candidate_is_better(const struct candidate *a, const struct candidate *b)
{
	return a->tier != b->tier ? a->tier < b->tier : a->rank_us < b->rank_us;
}

/* A next hop whose daemon is restarting would keep us in the old epoch, and block a repair. */
static void old_epoch_exclude(const struct router *router, const struct destination *destination,
			      struct candidates candidates)
{
	const struct guard *guard = &destination->guard;
	bool has_new_epoch = false;

	if (!destination->urgent || !guard->has_label || guard->label.epoch == guard->want ||
	    router->now_us < destination->asked_at_us + EPOCH_WAIT_US)
		return;
	for (size_t slot = 0; slot < candidates.count; slot++)
		has_new_epoch |= candidate_is_open(&candidates.at[slot]) &&
				 destination->hops[slot].label.epoch != guard->label.epoch;
	for (size_t slot = 0; has_new_epoch && slot < candidates.count; slot++)
		if (candidate_is_open(&candidates.at[slot]) &&
		    destination->hops[slot].label.epoch == guard->label.epoch)
			candidates.at[slot].status = HOP_PREFIXES_BEHIND;
}

static size_t best_open(struct candidates candidates)
{
	size_t best = NO_SLOT;

	for (size_t slot = 0; slot < candidates.count; slot++)
		if (candidate_is_open(&candidates.at[slot]) &&
		    (best == NO_SLOT ||
		     candidate_is_better(&candidates.at[slot], &candidates.at[best])))
			best = slot;
	return best;
}

/* Next hops that lack different prefixes cannot share a group. Returns which set to keep to. */
static uint32_t omitted_in_use(const struct destination *destination, struct candidates candidates,
			       size_t best)
{
	for (size_t slot = 0; slot < candidates.count; slot++)
		if (hop_has_share(&destination->hops[slot]) &&
		    candidate_is_open(&candidates.at[slot]) &&
		    candidates.at[slot].tier == candidates.at[best].tier)
			return destination->hops[slot].omitted;
	return destination->hops[best].omitted;
}

size_t candidates_fill(const struct router *router, const struct destination *destination,
		       struct candidates candidates)
{
	const struct algorithm *algorithm = algorithm_of(&router->params);

	for (size_t slot = 0; slot < candidates.count; slot++)
		candidates.at[slot] = candidate_make(router, destination, slot);
	old_epoch_exclude(router, destination, candidates);

	const size_t best = best_open(candidates);

	if (best == NO_SLOT)
		return NO_SLOT;

	const unsigned tier = candidates.at[best].tier;
	const uint32_t omitted = tier % 2 != 0 ? omitted_in_use(destination, candidates, best) : 0;

	for (size_t slot = 0; slot < candidates.count; slot++) {
		struct candidate *candidate = &candidates.at[slot];

		if (candidate->tier < tier ||
		    (candidate->tier == tier && destination->hops[slot].omitted == omitted))
			continue;
		candidate->rank_us = INFINITY;
		if (candidate_is_open(candidate))
			candidate->status = HOP_DRAINED;
	}
	if (algorithm->rank != NULL)
		algorithm->rank(&router->params, &router->potentials, candidates);
	return best_open(candidates);
}
