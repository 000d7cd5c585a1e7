/* Distance vector over fixed costs, with an even split among paths of equal cost. */

#include "proto/algorithms/algorithm.h"

/* Measured delays are never quite equal. */
#define TIE_US 100.0

struct link_cost shortest_cost(const struct router_params *params,
			       const struct cost_state *cost_state)
{
	const struct link_state *link = cost_state->link;

	(void)params;
	return (struct link_cost){.cost_us = link->fixed_cost_us > 0
						     ? link->fixed_cost_us
						     : link->delay_us + link->nominal_burst_us};
}

static void shortest_rank(const struct router_params *params, const struct potentials *potentials,
			  struct candidates candidates)
{
	double least_us = INFINITY;

	(void)params;
	(void)potentials;
	for (size_t slot = 0; slot < candidates.count; slot++)
		if (candidate_is_open(&candidates.at[slot]))
			least_us = fmin(least_us, candidates.at[slot].rank_us);
	for (size_t slot = 0; slot < candidates.count; slot++) {
		struct candidate *candidate = &candidates.at[slot];
		const struct link_state *link = candidate->link;
		const bool measured = link->fixed_cost_us == 0 && !link->delay_configured;
		const double tie_us = measured ? TIE_US + DELAY_STEP_FRACTION * link->delay_us : 1;

		if (fabs(candidate->rank_us - least_us) < tie_us)
			candidate->rank_us = least_us;
	}
}

const struct algorithm shortest_algorithm = {
	.name = "shortest",
	.uses = USES_INTERFACE_COST,
	.cost = shortest_cost,
	.rank = shortest_rank,
	.advertises_least = true,
	.splits_evenly = true,
};
