/* Agnew (1976): a quadratic in the sampled queue has the marginal delay as its mean. */

#include "proto/algorithms/algorithm.h"

/* Four samples of a queue say little, so each round counts for this much of the mean. */
#define ROUND_WEIGHT 0.5
/* A long queue is a full buffer and no steeper for it. */
#define STEEPNESS_MAX 4.0

/* The mean of (1 + L)(1 + L/2), or of the linear 1 + L, from the moments of L. */
static double queue_cost(double mean, double mean_square, bool linear)
{
	return linear ? 1 + mean : 1 + 1.5 * mean + 0.5 * mean_square;
}

static void quadratic_observe(const struct router_params *params, struct cost_state *cost_state)
{
	const struct link_state *link = cost_state->link;
	const double burst_bytes = link->burst_us * link->bandwidth_bps / 8e6;
	const double variance = link->backlog_variance / (burst_bytes * burst_bytes);
	/* The qdisc leaves out the burst in service, which is there for u of the time. */
	const double mean = link->queue_us / link->burst_us + fmin(link->utilization, 1);
	const double cost =
		queue_cost(mean, mean * mean + fmax(variance, 0), params->queue_cost_linear);

	cost_state->mean_queue_cost += ROUND_WEIGHT * (cost - 1 - cost_state->mean_queue_cost);
	if (cost_state->mean_queue_cost < 1e-3)
		cost_state->mean_queue_cost = 0;
}

static struct link_cost quadratic_cost(const struct router_params *params,
				       const struct cost_state *cost_state)
{
	const struct link_state *link = cost_state->link;
	const double cost = 1 + cost_state->mean_queue_cost;
	/* As for a Poisson queue. It only sizes the step, and does not move the equilibrium. */
	const double steepness = params->queue_cost_linear ? cost : 2 * sqrt(cost);

	return (struct link_cost){
		.cost_us = link->delay_us + link->burst_us * cost,
		.stiffness_us = link->burst_us * cost * fmin(steepness, 2 * STEEPNESS_MAX),
	};
}

const struct algorithm quadratic_algorithm = {
	.name = "quadratic",
	.uses = USES_ETA | USES_STEP | USES_QUEUE_COST,
	.observe = quadratic_observe,
	.cost = quadratic_cost,
	.steers_by_queue = true,
};
