/*
 * What follows from any change to a destination: its next hops, its label, and our advert. Traffic
 * that has a choice is moved by the law, once a round; otherwise it moves only when it must.
 */
#include "proto/route/select.h"

#include <stdlib.h>

#include "proto/algorithms/algorithm.h"
#include "proto/balance/split.h"
#include "proto/event.h"
#include "proto/prefix/mapping.h"
#include "proto/prefix/origin.h"
#include "proto/prefix/transfer.h"
#include "proto/route/advert.h"
#include "proto/route/candidates.h"
#include "proto/route/destination.h"
#include "proto/route/install.h"
#include "proto/route/interest.h"

/* An epoch costs the whole network an advert, so one for balance must be worth it. */
#define ASK_GAIN 0.005
#define ASK_PAUSE_ROUNDS 3
/* By then no copy of a label is left anywhere: the longest hold is half of it. */
#define FORGET_US (2 * HOLD_MAX_US)

static void shares_restore(const struct router *router, struct destination *destination)
{
	for (size_t slot = 0; slot < router->neighbor_count; slot++)
		for (size_t i = 0; i < destination->saved_count; i++) {
			const struct neighbor *neighbor = router->neighbors[slot];
			const struct saved_share *saved = &destination->saved[i];

			if (saved->ifindex == neighbor->interface->info.ifindex &&
			    saved->router_id == neighbor->router_id)
				share_restore(&destination->hops[slot].share, saved->weight,
					      is_placed(destination));
		}
	free(destination->saved);
	destination->saved = NULL;
	destination->saved_count = 0;
}

/* The neighbour that we would like best, were it not for the guard. */
static size_t wish_find(const struct destination *destination, struct candidates candidates,
			size_t best)
{
	size_t wish = best;

	for (size_t slot = 0; slot < candidates.count; slot++) {
		const struct candidate *candidate = &candidates.at[slot];

		/* One that sends through us has its good cost from us. */
		if (candidate->status != HOP_NOT_BELOW ||
		    (destination->hops[slot].dependence != DEPENDS_NOT && best != NO_SLOT))
			continue;
		/* With no route, any neighbour that a new epoch would open will do. */
		if (best == NO_SLOT &&
		    destination->hops[slot].label.epoch == destination->guard.label.epoch)
			return slot;
		if (wish == NO_SLOT || !candidate_is_better(&candidates.at[wish], candidate))
			wish = slot;
	}
	return wish;
}

static void label_lower(const struct router *router, struct destination *destination, size_t wish)
{
	const struct hop *wished = &destination->hops[wish];
	const struct label *highest = NULL;

	for (size_t slot = 0; slot < router->neighbor_count; slot++) {
		const struct hop *hop = &destination->hops[slot];

		if (hop_has_share(hop) && (highest == NULL || label_below(*highest, hop->label)))
			highest = &hop->label;
	}
	/* Any height above the next hops is safe. This one leaves room for the wished-for too. */
	if (highest != NULL)
		guard_lower(
			&destination->guard, *highest,
			greater(metric_total_us(&destination->metric),
				greater(metric_total_us(&wished->metric), wished->label.height_us) +
					1));
}

static void epoch_ask(struct router *router, struct destination *destination,
		      struct candidates candidates, size_t best, size_t wish)
{
	struct guard *guard = &destination->guard;
	const struct candidate *candidate = &candidates.at[wish];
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

	const bool asked = guard_ask(guard, destination->hops[wish].label);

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
 * A dead neighbour's kernel may still forward to us by a label of our last life, and others to it.
 * A path of a fresh epoch is one that living routers vouch for.
 */
static void label_start(struct router *router, struct destination *destination)
{
	const bool reborn = router->start == START_LABELS_LOST &&
			    router_clock(router, router->now_us) < HOLD_MAX_US;

	if (is_routed(destination) || !(reborn || cover_needs_new_epoch(router, destination)))
		return;
	/* A label from being a sink in this life says nothing of the epochs of the last. */
	for (size_t slot = 0;
	     !(destination->restart & RESTART_GROUNDED) && slot < router->neighbor_count; slot++) {
		if (destination->hops[slot].advert == ADVERT_NONE)
			continue;
		guard_ground(&destination->guard);
		destination->restart |= RESTART_GROUNDED;
	}
}

static void transit_select(struct router *router, struct destination *destination,
			   struct candidates candidates)
{
	label_start(router, destination);

	const size_t cheapest = candidates_fill(router, destination, candidates);
	const size_t best = is_placed(destination)
				    ? law_place(candidates, flow_size_bytes(&router->sampling.size))
				    : cheapest;
	const size_t wish = wish_find(destination, candidates, best);

	if (destination->saved != NULL)
		shares_restore(router, destination);
	split_repair(&router->params, candidates, best, is_placed(destination));

	const bool installed = transfer_must_precede_route(router, destination) ||
			       install_shares(router, destination);

	if (installed)
		transfer_pull(router, destination);

	/* Until the sweep, routes of our last life may use other next hops than the group's. */
	const bool serving = best != NO_SLOT && is_routed(destination) &&
			     destination->list.complete && router->swept;

	destination->metric = serving ? split_metric(&router->params, candidates)
				      : (struct metric){.cost_us = INFINITY};
	if (serving && (router->drained || destination->avoided))
		destination->metric.last_resorts += RESORT_DRAINED;
	if (serving && installed)
		label_lower(router, destination, wish);
	if (wish != best)
		epoch_ask(router, destination, candidates, best, wish);
}

static void sink_select(struct router *router, struct destination *destination)
{
	const bool avoidable =
		(router->drained || destination->avoided) && destination != router->self;

	for (size_t slot = 0; slot < router->neighbor_count; slot++)
		share_remove(&destination->hops[slot].share);
	if (!install_shares(router, destination))
		return;
	if (destination == router->self)
		origin_renew_if_due(router);
	/*
	 * A route of our last life may send some of this traffic back to a router that has lost the
	 * prefix. So until the sweep we start no epoch, and offer only what a restored label did.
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
	for (size_t slot = 0; slot < router->neighbor_count; slot++)
		if (hop_offers_route(&destination->hops[slot]))
			return false;
	/* In a full table, the living come first. */
	return router->now_us - destination->lost_at_us >
	       (router->turned_away ? 2 * router_linger_us(router) : FORGET_US);
}

/* True if a share has changed. */
static bool destination_step(struct router *router, struct destination *destination,
			     struct candidates candidates)
{
	/* Shares that ran ahead of the kernel would overshoot. */
	if (!is_placed(destination) && destination->turn != TURN_NONE)
		return false;
	if (algorithm_of(&router->params)->splits_evenly || !is_routed(destination) ||
	    candidates_fill(router, destination, candidates) == NO_SLOT)
		return false;

	const struct step step = law_step(&router->params, candidates, is_placed(destination));

	router->potentials.choices_changed |= step.turned;
	if (step.flows == 0)
		return step.moved;

	const float from_flows = candidates.at[step.from].share->flows;
	const float to_flows = candidates.at[step.to].share->flows;

	if (!install_move(router, destination, step.from, step.to, step.flows))
		return true;
	event_log(router, EVENT_DEBUG, "fair-share",
		  "%s: %u of %.0f flows move from %s to %s, which has %.0f",
		  destination_text(destination).text, step.flows, from_flows,
		  router->neighbors[step.from]->interface->info.name,
		  router->neighbors[step.to]->interface->info.name, to_flows);
	return true;
}

void select_end_round(struct router *router)
{
	const struct candidates candidates = candidates_new(router);

	router->work &= ~(unsigned)WORK_REVIEW;
	for (uint32_t group = 1; group < router->group_end; group++) {
		struct destination *destination = router->destinations[group];

		if (destination == NULL)
			continue;
		if (may_forget(router, destination))
			destination_remove(router, destination);
		else if ((router->busy && destination_step(router, destination, candidates)) ||
			 (destination->pending & PENDING_REVIEW) || destination->list.cut_short)
			destination_touch(router, destination);
	}
	free(candidates.at);
}
