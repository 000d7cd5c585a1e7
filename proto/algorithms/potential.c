/*
 * Potential-based traffic-aware routing (Basu, Lin and Ramanathan, 2003), with the paper's equation
 * numbers. Queues and link costs are both times, so alpha means the same at every link speed.
 */

#include "proto/algorithms/algorithm.h"

/* Above the paper's Zmax, or among routers of one degree and cost a potential would never decay. */
#define ZMAX_MARGIN 1.25
#define POTENTIAL_MIN_US 5.0 /* below this it is 0, or its decay would be advertised for ever */

static double link_cost_us(const struct router_params *params, const struct cost_state *cost_state)
{
	return fmax(shortest_cost(params, cost_state).cost_us, 1);
}

/* (23). The neighbour has divided its sum by its own Zmax, which needs no flooding. */
static double link_potential_us(double queue_us, const struct potential *beyond, double cost_us)
{
	const double spread_us = fmin(beyond->spread_us, COST_LINK_MAX_US) *
				 fmin(beyond->least_cost_us / cost_us, 1);
	const double potential_us = fmax(queue_us, spread_us);

	return potential_us < POTENTIAL_MIN_US ? 0 : potential_us;
}

/* (24) */
static double node_potential_us(double mean_us, double least_us, double most_us, double cost_ratio)
{
	return fmax(mean_us, (cost_ratio * most_us + least_us) / (cost_ratio + 1));
}

/* (28) */
static double force(double alpha, double distance_drop_us, double potential_drop_us, double cost_us)
{
	return ((1 - alpha) * distance_drop_us + alpha * potential_drop_us) / cost_us;
}

/* (46), with q the fastest change of a queue in one round. */
static double scaled_alpha(const struct router_params *params, double diameter_us, double change_us)
{
	if (params->algorithm != ALGORITHM_POTENTIAL || change_us == 0)
		return params->alpha;
	return params->alpha * diameter_us / (change_us + diameter_us);
}

static bool is_news(const struct router_params *params, double told_us, double now_us,
		    double floor_us)
{
	return fabs(now_us - told_us) > params->qf * fmax(told_us, floor_us);
}

bool potentials_update(struct potentials *potentials, const struct router_params *params,
		       struct cost_state *const *links, size_t count, double diameter_us)
{
	double sum_us = 0, least_us = INFINITY, most_us = 0, change_us = 0;
	double cheapest_us = INFINITY, dearest_us = 0;
	const double degree = (double)count;
	bool queue_news = false;

	for (size_t i = 0; i < count; i++) {
		struct cost_state *cost_state = links[i];
		const struct link_state *link = cost_state->link;
		const double cost_us = link_cost_us(params, cost_state);
		/* Weights act a round late, so they answer to the queue as it will be by then. */
		const double queue_us = fmax(2 * link->queue_us - cost_state->last_queue_us, 0);

		cost_state->potential_us = link_potential_us(queue_us, &cost_state->heard, cost_us);
		change_us = fmax(change_us, fabs(link->queue_us - cost_state->last_queue_us));
		cost_state->last_queue_us = link->queue_us;
		if (is_news(params, cost_state->queue_told_us, link->queue_us, cost_us)) {
			cost_state->queue_told_us = link->queue_us;
			queue_news = true;
		}
		sum_us += cost_state->potential_us;
		least_us = fmin(least_us, cost_state->potential_us);
		most_us = fmax(most_us, cost_state->potential_us);
		cheapest_us = fmin(cheapest_us, cost_us);
		dearest_us = fmax(dearest_us, cost_us);
	}
	potentials->alpha = scaled_alpha(params, diameter_us, change_us);
	potentials->ours =
		count == 0 ? (struct potential){0}
			   : (struct potential){
				     .spread_us = sum_us / (ZMAX_MARGIN * degree),
				     .least_cost_us = cheapest_us,
				     .own_us = node_potential_us(sum_us / degree, least_us, most_us,
								 dearest_us / cheapest_us),
			     };

	/* Another router's news goes on only from those whose choices it has changed. */
	const bool passed_on = (potentials->choices_changed || params->qf == 0) &&
			       is_news(params, potentials->spread_told_us,
				       potentials->ours.spread_us, cheapest_us);

	potentials->choices_changed = false;
	if (!queue_news && !passed_on)
		return false;
	potentials->spread_told_us = potentials->ours.spread_us;
	return params->alpha > 0 && (algorithm_of(params)->uses & USES_ALPHA);
}

double potential_stiffness_us(const struct router_params *params)
{
	return (double)params->update_interval_us;
}

/* The largest force has the least rank. The cheapest link's cost turns it back into a time. */
static void potential_rank(const struct router_params *params, const struct potentials *potentials,
			   struct candidates candidates)
{
	const double scale_us = fmax(potentials->ours.least_cost_us, 1);
	double distance_us = INFINITY;

	for (size_t slot = 0; slot < candidates.count; slot++)
		distance_us = fmin(distance_us, candidates.at[slot].rank_us);
	for (size_t slot = 0; slot < candidates.count; slot++) {
		const struct cost_state *cost_state = candidates.at[slot].cost_state;
		const double cost_us = link_cost_us(params, cost_state);
		struct candidate *candidate = &candidates.at[slot];

		if (isinf(candidate->rank_us))
			continue;
		candidate->rank_us =
			-scale_us *
			force(potentials->alpha, distance_us - (candidate->rank_us - cost_us),
			      potentials->ours.own_us - cost_state->potential_us, cost_us);
		candidate->stiffness_us =
			scale_us * potentials->alpha * potential_stiffness_us(params) / cost_us;
	}
}

const struct algorithm potential_algorithm = {
	.name = "potential",
	.uses = USES_ETA | USES_STEP | USES_ALPHA | USES_INTERFACE_COST,
	.default_alpha = 0.33,
	.cost = shortest_cost,
	.rank = potential_rank,
	.advertises_least = true,
	.steers_by_queue = true,
};
