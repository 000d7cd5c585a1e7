/*
 * Minimises the highest utilisation, a linear programme, by the exponential method of multipliers.
 * Each arc has a weight. Its price is that weight, raised exponentially by load above the mean, and
 * the price that balancing leaves becomes the next weight. The weights gather on the bottleneck.
 */
#include "network/solve/congestion.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "network/solve/balance.h"
#include "network/solve/fault.h"

#define ROUNDS_MAX 1000
#define LEVELLINGS 5
#define STEEPNESS 20
#define WEIGHT_MIN 1e-7 /* a weight of 0 could never grow again */
#define TOLERANCE 1e-3
#define TOLERANCE_AT_THE_BRINK 1e-6
#define BLAME_MIN 0.02 /* of the largest weight */

struct weights {
	const struct problem *problem;
	double *weight; /* of each arc; they add up to 1 */
	double level;	/* the utilisation at which an arc's price is its weight */
};

static struct price weighted_price(void *context, size_t arc, double load)
{
	const struct weights *weights = context;
	const double capacity = weights->problem->arcs[arc].capacity;
	const double rate = STEEPNESS / (weights->level * capacity);
	const double exponent = rate * load - STEEPNESS;
	const double base = weights->weight[arc] / capacity;

	/* The price is linear above the level, which keeps Newton's steps small. */
	if (exponent > 0)
		return (struct price){base * (1 + exponent), base * rate};

	const double value = base * exp(exponent);

	return (struct price){value, value * rate};
}

/*
 * A lower bound on the highest utilisation: the cost of the cheapest paths over that of full arcs.
 */
static double utilization_bound(const struct problem *problem, const double *prices)
{
	double all_full = 0;

	for (size_t a = 0; a < problem->arc_count; a++)
		all_full += prices[a] * problem->arcs[a].capacity;
	return cheapest_routing_cost(problem, prices) / all_full;
}

static void weights_update(struct weights *weights, const struct balancer *balancer)
{
	const struct problem *problem = weights->problem;
	double total = 0;
	double paid = 0;

	for (size_t a = 0; a < problem->arc_count; a++) {
		total += balancer->prices[a] * problem->arcs[a].capacity;
		paid += balancer->prices[a] * balancer->flows->load[a];
	}
	for (size_t a = 0; a < problem->arc_count; a++)
		weights->weight[a] =
			fmax(WEIGHT_MIN, balancer->prices[a] * problem->arcs[a].capacity / total);
	weights->level = paid / total;
}

static bool congestion_settled(const struct congestion *congestion, enum congestion_goal goal)
{
	const bool undecided = congestion->low < 1 && congestion->high >= 1;

	if (goal == CONGESTION_FITS && congestion->high < 1)
		return true;
	return 1 - congestion->low / congestion->high <=
	       (undecided ? TOLERANCE_AT_THE_BRINK : TOLERANCE);
}

static char *bottleneck_describe(const struct flows *flows, const struct weights *weights)
{
	const struct problem *problem = flows->problem;
	const double highest = flows_max_utilization(flows);
	double *blame = xcalloc(problem->arc_count, sizeof *blame);
	double heaviest = 0;
	char opening[128];

	for (size_t a = 0; a < problem->arc_count; a++) {
		if (flows->load[a] > (1 - 10 * TOLERANCE) * highest * problem->arcs[a].capacity)
			blame[a] = weights->weight[a];
		heaviest = fmax(heaviest, blame[a]);
	}
	for (size_t a = 0; a < problem->arc_count; a++)
		if (blame[a] < BLAME_MIN * heaviest)
			blame[a] = 0;
	snprintf(opening, sizeof opening,
		 "the demands do not fit: %.4g times them would fill the bottleneck,", 1 / highest);

	char *fault = overload_describe(problem, opening, flows->load, blame);

	free(blame);
	return fault;
}

struct congestion congestion_minimize(struct flows *flows, enum congestion_goal goal)
{
	const struct problem *problem = flows->problem;
	struct congestion congestion = {.high = flows_max_utilization(flows)};

	if (congestion.high == 0 || congestion_settled(&congestion, goal))
		return congestion;

	struct weights weights = {problem, xcalloc(problem->arc_count, sizeof(double)),
				  congestion.high};
	struct flows trial = flows_make(problem);
	struct balancer balancer = balancer_make(&trial, weighted_price, &weights);

	flows_copy(&trial, flows);
	for (size_t a = 0; a < problem->arc_count; a++)
		weights.weight[a] = 1 / (double)problem->arc_count;
	for (int round = 0; round < ROUNDS_MAX && !congestion_settled(&congestion, goal); round++) {
		balancer_reprice(&balancer);
		balancer_search(&balancer);
		for (int i = 0; i < LEVELLINGS; i++)
			balancer_level(&balancer);

		const double highest = flows_max_utilization(&trial);

		if (highest < congestion.high) {
			congestion.high = highest;
			flows_copy(flows, &trial);
		}
		congestion.low = fmax(congestion.low, utilization_bound(problem, balancer.prices));
		weights_update(&weights, &balancer);
		problem_progress(problem, "capacity", 1 - congestion.low / congestion.high);
	}
	flows_cancel_cycles(flows);
	congestion.high = flows_max_utilization(flows);
	congestion.low = fmin(congestion.low, congestion.high);
	if (congestion.high >= 1)
		congestion.fault = bottleneck_describe(flows, &weights);
	balancer_free(&balancer);
	flows_free(&trial);
	free(weights.weight);
	return congestion;
}
