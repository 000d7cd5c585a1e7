/*
 * How soon one neighbour needs a change in our advert, measured from what it was last sent.
 *
 *	It has no other path, or is our next hop	Our cost cannot change its choice.
 *	It routes through us				Its cost depends on ours: send at once.
 *	It does not					Send before we become its better path.
 *
 * In the last case there are two gaps: by how much its cost through us exceeds its own, and ours
 * through it our own. Each end sends a change once it has used up GAP_PART of either gap. The two
 * parts add up to less than 1, so no gap closes unnoticed.
 *
 * Other changes are still sent in the end, a few adverts at a time.
 */
#include "proto/route/advert.h"

/*
 * Relative changes that are worth an advert while the budget is full. The small one is for figures
 * that decide between paths, and the large one for those that are noisy or only size a step.
 */
#define CHANGE_SMALL 0.01
#define CHANGE_LARGE 0.25

/* Under a half, with room for the rounding of a link's cost. */
#define GAP_PART 0.4

size_t interest_sole_path(const struct router *router, const struct destination *destination)
{
	size_t sole = NO_SLOT;

	if (router->params.version_1_only || is_infinite(destination->metric.cost_us))
		return NO_SLOT;
	for (size_t slot = 0; slot < router->neighbor_count; slot++) {
		const struct hop *hop = &destination->hops[slot];

		if (!hop_offers_route(hop) || hop->dependence == DEPENDS_WHOLLY)
			continue;
		if (sole != NO_SLOT || hop->weight == 0)
			return NO_SLOT;
		sole = slot;
	}
	return sole;
}

unsigned interest_markup(const struct router *router, const struct destination *destination,
			 unsigned threshold)
{
	return router->sampling.works && destination->flows < QUIET_FLOWS ? threshold : 1;
}

/* Relative to the smaller value. A difference of 1 is rounding. */
static double change(double told, double now)
{
	if (is_infinite(told) || is_infinite(now))
		return is_infinite(told) != is_infinite(now) ? INFINITY : 0;

	const float difference = (float)fabs(now - told);

	return difference <= 1 ? 0 : difference / greaterf((float)lesser(told, now), 1);
}

static double flow_rate_change(const struct metric *told, const struct metric *now)
{
	return greater(change(told->last_flow_bps, now->last_flow_bps),
		       path_is_full(now) ? change(told->next_flow_bps, now->next_flow_bps) : 0);
}

/* The change in the time that a new flow would take. */
static double finish_change(const struct router *router, const struct destination *destination,
			    const struct metric *told)
{
	const struct metric *now = &destination->metric;

	if (destination->mode != SPLIT_BUSIEST)
		return 0;

	const double bytes = flow_size_bytes(&router->sampling.size);

	return change(law_finish_us(told->delay_us, told->spare_bps, bytes),
		      law_finish_us(now->delay_us, now->spare_bps, bytes));
}

/* Whether our cost has moved so far that either of us might come to prefer the other. */
static bool narrows_gap(const struct destination *destination, const struct neighbor *neighbor)
{
	const struct hop *hop = &destination->hops[neighbor->slot];
	const double told_us = metric_total_us(&hop->told);
	const double rise_us = metric_total_us(&destination->metric) - told_us;
	const double above_us = told_us - metric_total_us(&hop->metric);
	const double its_gap_us = neighbor->channel.greeting.link_cost_us + above_us;
	const double our_gap_us = neighbor->metric.cost_us - above_us;

	/* From a full path, traffic moves to a dearer one too. */
	if (hop->advert == ADVERT_NONE || path_is_full(&hop->metric))
		return true;
	return -rise_us >= GAP_PART * its_gap_us || rise_us >= GAP_PART * our_gap_us ||
	       its_gap_us <= 0;
}

/* Whether our height has changed, or a figure that only sizes the neighbour's step. */
static bool details_differ(const struct destination *destination, const struct hop *hop,
			   unsigned threshold)
{
	const struct metric *told = &hop->told, *now = &destination->metric;
	const double least = COST_RESOLUTION * threshold;

	return change(hop->told_label.height_us, destination->guard.label.height_us) >
		       CHANGE_SMALL + least ||
	       change(told->stiffness_us, now->stiffness_us) > CHANGE_LARGE + 2 * least ||
	       change(told->next_flow_bps, now->next_flow_bps) > CHANGE_LARGE + 2 * least;
}

static enum send_priority priority_with_choice(const struct router *router,
					       const struct destination *destination,
					       const struct neighbor *neighbor, double cost_change)
{
	const struct hop *hop = &destination->hops[neighbor->slot];
	const struct label label = destination->guard.label;
	const unsigned threshold =
		budget_advert_threshold(&neighbor->channel.budget, router->now_us);
	const unsigned advert_threshold =
		threshold * interest_markup(router, destination, threshold);
	const unsigned packet_threshold =
		budget_packet_threshold(&neighbor->channel.budget, router->now_us);
	const double least = COST_RESOLUTION * advert_threshold;
	const double least_prompt = greater(CHANGE_SMALL * packet_threshold, least);
	const bool close = hop->dependence != DEPENDS_NOT || narrows_gap(destination, neighbor);
	const double rate_change = flow_rate_change(&hop->told, &destination->metric);
	const double finish = finish_change(router, destination, &hop->told);
	/* An algorithm whose costs ignore load sends no packets for changes of flow rates. */
	const bool sends_rates = !algorithm_of(&router->params)->advertises_least;
	const double largest =
		greater(greater(close ? cost_change : 0, finish > CHANGE_LARGE ? finish : 0),
			sends_rates && rate_change > CHANGE_SMALL ? rate_change : 0);

	if (label.epoch != hop->told_label.epoch)
		return close ? SEND_PROMPT : SEND_LAZY;
	/* A cost that is delayed at every hop makes the control law oscillate. */
	if (hop->dependence != DEPENDS_NOT && largest > least_prompt)
		return SEND_PROMPT;
	if (largest > least)
		return SEND_LAZY;
	/* Our label is now below its label, so it could use us if its next hops fail. */
	if (label_below(label, hop->label) && !label_below(hop->told_label, hop->label))
		return SEND_LAZY;
	if (rate_change > CHANGE_SMALL + least ||
	    (close && details_differ(destination, hop, advert_threshold)))
		return SEND_PIGGYBACK;
	return SEND_NEVER;
}

enum send_priority interest_priority(const struct router *router,
				     const struct destination *destination,
				     const struct neighbor *neighbor)
{
	const struct hop *hop = &destination->hops[neighbor->slot];
	const double cost_change = change(hop->told.cost_us, destination->metric.cost_us);
	const bool new_epoch = destination->guard.label.epoch != hop->told_label.epoch;

	if (new_epoch && destination->urgent)
		return SEND_REPAIR;
	if (is_infinite(destination->metric.cost_us))
		return new_epoch ? SEND_PROMPT : SEND_NEVER;
	if (hop->dependence != DEPENDS_WHOLLY && hop->weight == 0) {
		const enum send_priority priority =
			priority_with_choice(router, destination, neighbor, cost_change);

		if (priority != SEND_NEVER)
			return priority;
	} else if (new_epoch && hop->dependence != DEPENDS_WHOLLY) {
		/* It can ask for a repair through us only once it knows that we share its epoch. */
		return SEND_LAZY;
	}
	if (new_epoch || cost_change > COST_RESOLUTION ||
	    flow_rate_change(&hop->told, &destination->metric) > CHANGE_SMALL ||
	    details_differ(destination, hop, 1))
		return SEND_TRICKLE;
	return SEND_NEVER;
}
