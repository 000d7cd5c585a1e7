/*
 * After any change to a destination, selects its next hops and updates its label and our advert.
 * Traffic moves here only when it must. Otherwise the control law moves it, once a round.
 */
#include "proto/route/select.h"

#include <stdlib.h>

#include "proto/prefix/mapping.h"
#include "proto/prefix/transfer.h"
#include "proto/route/advert.h"
#include "proto/route/candidates.h"

/*
 * A new epoch costs every router an advert. So one that is only for balance must lower the cost by
 * this part, and must leave the last one time to take effect.
 */
#define ASK_GAIN 0.005
#define ASK_PAUSE_ROUNDS 3
/* Twice the longest hold time, so that no router still has our label. */
#define FORGET_US (2 * HOLD_MAX_US)

static void shares_restore(const struct router *router, struct destination *destination)
{
	FOREACH(neighbor, router)
		for (size_t i = 0; i < destination->saved_count; i++) {
			const struct saved_share *saved = &destination->saved[i];

			if (saved->ifindex == neighbor->interface->info.ifindex &&
			    saved->router_id == neighbor->router_id)
				share_restore(&destination->hops[neighbor->slot].share,
					      saved->weight, is_placed(destination));
		}
	free(destination->saved);
	destination->saved = NULL;
	destination->saved_count = 0;
}

/* The preferred successor: the best neighbour, even if its label is not below ours. */
static size_t preferred_find(const struct destination *destination, struct candidates candidates,
			     size_t best)
{
	size_t preferred = best;

	for (size_t slot = 0; slot < candidates.count; slot++) {
		const struct candidate *candidate = &candidates.at[slot];

		/* The cost of a neighbour that routes through us rests on ours. */
		if (candidate->status != HOP_NOT_BELOW ||
		    (destination->hops[slot].dependence != DEPENDS_NOT && best != NO_SLOT))
			continue;
		/* With no route, take any neighbour that a new epoch would allow. */
		if (best == NO_SLOT &&
		    destination->hops[slot].label.epoch == destination->guard.label.epoch)
			return slot;
		if (preferred == NO_SLOT ||
		    !candidate_is_better(&candidates.at[preferred], candidate))
			preferred = slot;
	}
	return preferred;
}

static void label_lower(const struct router *router, struct destination *destination,
			size_t preferred)
{
	const struct hop *successor = &destination->hops[preferred];
	const struct label *highest = NULL;

	FOREACH(hop, router, destination)
		if (hop_has_share(hop) && (highest == NULL || label_below(*highest, hop->label)))
			highest = &hop->label;
	/* Any height above the next hops is safe. Stay above the preferred successor too. */
	if (highest != NULL)
		guard_lower(&destination->guard, *highest,
			    greater(metric_total_us(&destination->metric),
				    greater(metric_total_us(&successor->metric),
					    successor->label.height_us) +
					    1));
}

static void epoch_ask(struct router *router, struct destination *destination,
		      struct candidates candidates, size_t best, size_t preferred)
{
	struct guard *guard = &destination->guard;
	const struct candidate *candidate = &candidates.at[preferred];
	const bool repair = best == NO_SLOT || candidate->tier < candidates.at[best].tier;

	if (!repair) {
		const double gain_us = algorithm_of(&router->params)->splits_evenly
					       ? INFINITY
					       : candidates.at[best].rank_us - candidate->rank_us;
		const double least_us = ASK_GAIN * candidate->path.cost_us;
		const unsigned markup = interest_markup(
			router, destination,
			budget_advert_threshold(&router->neighbors[best]->channel.budget,
						router->now_us));

		if (gain_us < least_us)
			return;
		if (gain_us < least_us * markup * markup ||
		    router->now_us < destination->asked_at_us +
					     ASK_PAUSE_ROUNDS * router->params.update_interval_us) {
			destination->pending |= PENDING_REVIEW;
			return;
		}
	}

	const bool asked = guard_ask(guard, destination->hops[preferred].label);

	if (!asked && (!repair || destination->urgent))
		return;
	router->counters.epochs_requested += asked;
	if ((destination->restart & RESTART_MUTED) && repair) {
		destination->restart &= ~(unsigned)RESTART_MUTED;
		advert_tell_version(router, destination);
	}
	advert_tell_want(router, destination, repair);
}

/*
 * After a restart that lost our labels, a dead neighbour's kernel may still forward to us by an old
 * label. So we accept only a path of a new epoch, which only running routers can pass on.
 */
static void label_start(struct router *router, struct destination *destination)
{
	const bool labels_lost = router->start == START_LABELS_LOST &&
				 router_clock(router, router->now_us) < HOLD_MAX_US;

	if (is_routed(destination) || (destination->restart & RESTART_GROUNDED) ||
	    !(labels_lost || cover_needs_new_epoch(router, destination)))
		return;
	/* Wait for an advert, which gives the current epoch. A label from being a sink does not. */
	FOREACH(hop, router, destination)
		if (hop->advert != ADVERT_NONE) {
			guard_ground(&destination->guard);
			destination->restart |= RESTART_GROUNDED;
		}
}

static void transit_select(struct router *router, struct destination *destination,
			   struct candidates candidates)
{
	label_start(router, destination);

	const size_t cheapest = candidates_fill(router, destination, candidates);
	const size_t best =
		is_placed(destination)
			? choose_next_hop(candidates, flow_size_bytes(&router->sampling.size))
			: cheapest;
	const size_t preferred = preferred_find(destination, candidates, best);

	if (destination->saved != NULL)
		shares_restore(router, destination);
	split_repair(&router->params, candidates, best, is_placed(destination));

	const bool installed = transfer_must_precede_route(router, destination) ||
			       install_shares(router, destination);

	if (installed)
		transfer_pull(router, destination);

	/* Until the sweep, routes from before a restart may use next hops outside the group. */
	const bool serving = best != NO_SLOT && is_routed(destination) &&
			     destination->list.complete && router->swept;

	destination->metric = serving ? split_metric(&router->params, candidates)
				      : (struct metric){.cost_us = INFINITY};
	if (serving && (router->drained || destination->avoided))
		destination->metric.last_resorts += RESORT_DRAINED;
	if (serving && installed)
		label_lower(router, destination, preferred);
	if (preferred != best)
		epoch_ask(router, destination, candidates, best, preferred);
}

static void sink_select(struct router *router, struct destination *destination)
{
	const bool avoidable =
		(router->drained || destination->avoided) && destination != router->self;

	FOREACH(hop, router, destination)
		share_remove(&hop->share);
	if (!install_shares(router, destination))
		return;
	if (destination == router->self)
		origin_renew_if_due(router);
	/*
	 * A route from before the restart may send some of this traffic to a router that has lost
	 * the prefix. So until the sweep, start no epoch, and advertise only a restored label.
	 */
	if (router->swept || !(destination->restart & RESTART_HIDES_LEFT_OVER)) {
		guard_ground(&destination->guard);
	} else if (router->start != START_RESTORED) {
		destination->metric = (struct metric){.cost_us = INFINITY};
		return;
	}
	destination->restart &= ~(unsigned)RESTART_MUTED;
	destination->metric = (struct metric){
		.spare_bps = INFINITY,
		.last_flow_bps = INFINITY,
		.next_flow_bps = INFINITY,
	};
	metric_set_total(&destination->metric, destination->origin_metric_us);
	/* New flows are placed by delay, so the origin metric must count there too. */
	destination->metric.delay_us = (float)destination->metric.cost_us;
	destination->metric.last_resorts += avoidable ? RESORT_DRAINED : 0;
}

void router_set_origin_metric(struct router *router, const struct prefix *prefix, double cost_us,
			      unsigned drained)
{
	struct destination *destination =
		destination_find(router, &(struct destination_key){.prefix = *prefix});

	if (destination == NULL || !destination->local)
		return;
	destination->origin_metric_us =
		clamp(cost_us, 0, COST_LINK_MAX_US) + drained * COST_DRAINED_US;
	destination_touch(router, destination);
}

static void destination_select(struct router *router, struct destination *destination,
			       struct candidates candidates)
{
	const struct guard *guard = &destination->guard;

	destination->pending &= PENDING_WRITE;
	if (!destination->local)
		destination->origin_metric_us = 0;
	if (destination->local)
		sink_select(router, destination);
	else if (router->phase != PHASE_LISTENING)
		transit_select(router, destination, candidates);
	else
		destination->metric = (struct metric){.cost_us = INFINITY};
	if (guard->has_label && !(destination->restart & RESTART_MUTED))
		advert_review(router, destination);
	mapping_release(router, destination);

	if ((destination->pending & PENDING_WRITE) ||
	    (destination->urgent && is_routed(destination) && guard->has_label &&
	     guard->label.epoch != guard->want))
		destination->pending |= PENDING_REVIEW;
	if (destination->pending & PENDING_REVIEW)
		router->work |= WORK_REVIEW;
}

void select_run(struct router *router, uint64_t writes_max)
{
	const uint64_t writes = router->counters.group_writes;
	uint32_t group = 0;

	if (router->work & WORK_LINKS_CHANGED)
		destinations_touch(router);
	router->work &= ~(unsigned)WORK_LINKS_CHANGED;
	if (router->changed.count == 0)
		return;

	const struct candidates candidates = candidates_new(router);

	while (router->changed.count > 0 && router->counters.group_writes - writes < writes_max) {
		group = bitset_next(&router->changed, group);
		bitset_remove(&router->changed, group);
		destination_select(router, router->destinations[group], candidates);
	}
	free(candidates.at);
}

static bool may_forget(const struct router *router, const struct destination *destination)
{
	if (destination->local || destination->state != DESTINATION_UNROUTED ||
	    (destination->pending & PENDING_WRITE) || !router->swept)
		return false;
	FOREACH(hop, router, destination)
		if (hop_offers_route(hop))
			return false;
	/* When the table is full, expire unreachable destinations sooner. */
	return router->now_us - destination->lost_at_us >
	       (router->turned_away ? 2 * router_linger_us(router) : FORGET_US);
}

/* True if a share has changed. */
static bool destination_step(struct router *router, struct destination *destination,
			     struct candidates candidates)
{
	/* While a write waits for its turn, costs do not show the last step, so take no other. */
	if (!is_placed(destination) && destination->turn != TURN_NONE)
		return false;
	if (algorithm_of(&router->params)->splits_evenly || !is_routed(destination) ||
	    candidates_fill(router, destination, candidates) == NO_SLOT)
		return false;

	const struct step step = law_step(&router->params, candidates, is_placed(destination),
					  &destination->peak_bps);

	router->potentials.choices_changed |= step.turned;
	if (step.flows > 0 && !destination->translated)
		install_move(router, destination, &step);
	return step.moved || step.flows > 0;
}

void select_end_round(struct router *router)
{
	const struct candidates candidates = candidates_new(router);

	router->work &= ~(unsigned)WORK_REVIEW;
	for (struct destination *next = destination_next(router, NULL); next != NULL;) {
		struct destination *destination = next;

		next = destination_next(router, destination);
		if (may_forget(router, destination))
			destination_remove(router, destination);
		else if ((router->busy && destination_step(router, destination, candidates)) ||
			 (destination->pending & PENDING_REVIEW) || destination->list.cut_short)
			destination_touch(router, destination);
	}
	free(candidates.at);
}
