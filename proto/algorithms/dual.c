/*
 * Dual decomposition (Purkayastha and Baras): each link sets a price, and traffic takes the
 * cheapest path. This minimises the sum over links of the integral of F / (C - F)^beta.
 */

#include "proto/algorithms/algorithm.h"

/* Flows count in this unit, and a price of 1 is advertised as this cost. */
#define FLOW_UNIT_BPS 1e7
#define PRICE_UNIT_US 1e5
/* An idle link is free, so something has to make the shorter of two idle paths cheaper. */
#define HOP_US 100.0
/* A price moves at each sample of the queue. */
#define STEPS_PER_ROUND 4

/* z = F D(F)^beta, with D = 1 / (C - F) */
static struct link_cost price_of_flow(double flow, double capacity, double beta)
{
	const double below_knee = fmin(flow, KNEE_UTILIZATION * capacity);
	const double delay = 1 / (capacity - below_knee);
	const double weight = pow(delay, beta);
	const double slope = weight * (1 + beta * below_knee * delay);

	return (struct link_cost){
		.cost_us = PRICE_UNIT_US * (below_knee * weight + slope * (flow - below_knee)),
		.stiffness_us = PRICE_UNIT_US * slope * capacity,
	};
}

/*
 * z += gamma (load - F(z)), with the step scaled by dz/dF. That moves F(z) by the fraction gamma
 * toward the load, and so one gamma suits links of every speed.
 */
static void dual_observe(const struct router_params *params, struct cost_state *cost_state)
{
	const struct link_state *link = cost_state->link;
	const double load_bps = link->utilization * link->bandwidth_bps;
	const double kept = pow(1 - fmin(params->gamma, 1), STEPS_PER_ROUND);

	cost_state->priced_load_bps = load_bps + kept * (cost_state->priced_load_bps - load_bps);
	if (fabs(cost_state->priced_load_bps - load_bps) < 1e-5 * link->bandwidth_bps)
		cost_state->priced_load_bps = load_bps;
}

/* Prices and weights both integrate, which alone would swing: half of the load counts at once. */
static struct link_cost dual_cost(const struct router_params *params,
				  const struct cost_state *cost_state)
{
	const struct link_state *link = cost_state->link;
	const double flow_bps =
		(cost_state->priced_load_bps + link->utilization * link->bandwidth_bps) / 2;
	struct link_cost price = price_of_flow(flow_bps / FLOW_UNIT_BPS,
					       link->bandwidth_bps / FLOW_UNIT_BPS, params->beta);

	price.cost_us += HOP_US;
	return price;
}

const struct algorithm dual_algorithm = {
	.name = "dual",
	.uses = USES_ETA | USES_STEP | USES_BETA | USES_GAMMA,
	.observe = dual_observe,
	.cost = dual_cost,
};
