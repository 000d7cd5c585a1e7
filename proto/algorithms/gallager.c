/* Gallager (1977): a link costs its marginal delay, and so the total delay is least. */

#include "proto/algorithms/algorithm.h"

/* s / (1 - u)^2: what one more packet adds to the waiting of all. */
static struct link_cost marginal_queueing(double burst_us, double utilization)
{
	const double spare = 1 - fmin(utilization, KNEE_UTILIZATION);
	const double cost_us = burst_us / (spare * spare);
	const double slope_us = 2 * cost_us / spare;

	return (struct link_cost){cost_us + slope_us * fmax(utilization - KNEE_UTILIZATION, 0),
				  slope_us};
}

static struct link_cost gallager_cost(const struct router_params *params,
				      const struct cost_state *cost_state)
{
	const struct link_state *link = cost_state->link;
	struct link_cost cost = marginal_queueing(link->burst_us, link->utilization);

	(void)params;
	/* A queue that the model does not explain is a cost all the same. */
	cost.cost_us = link->delay_us + fmax(cost.cost_us, link->standing_us);
	return cost;
}

/* (1 - alpha)(D'_ik + L_k) + alpha P_ik, over 1 - alpha: the step compares ranks with costs. */
static void gallager_rank(const struct router_params *params, const struct potentials *potentials,
			  struct candidates candidates)
{
	const double weight = params->alpha / (1 - params->alpha);

	(void)potentials;
	for (size_t slot = 0; weight > 0 && slot < candidates.count; slot++) {
		const double potential_us = candidates.at[slot].cost_state->potential_us;

		candidates.at[slot].rank_us += weight * potential_us;
		if (potential_us > 0)
			candidates.at[slot].stiffness_us += weight * potential_stiffness_us(params);
	}
}

const struct algorithm gallager_algorithm = {
	.name = "gallager",
	.uses = USES_ETA | USES_STEP | USES_ALPHA,
	.cost = gallager_cost,
	.rank = gallager_rank,
};
