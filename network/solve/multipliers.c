/*
 * The routing of least cost, by the method of multipliers.
 *
 * The true price of a nearly full link is so steep that traffic can hardly be moved, one
 * destination at a time, without hitting a wall. So traffic is balanced under a softer price,
 *
 *	price = multiplier + stiffness * (load - target),  with  true price(target) = price,
 *
 * which is finite at any load and never steeper than `stiffness`. That price then becomes the next
 * multiplier, and at rest the load equals the target.
 */
#include <math.h>
#include <stdlib.h>

#include "network/solve/balance.h"
#include "network/solve/method.h"

#define UPDATES 4    /* of the multipliers, to each search */
#define LEVELLINGS 3 /* to each update */
#define STEEPNESS 3  /* a link's whole bandwidth raises its price by this many times itself */
#define NEWTON_STEPS_MAX 60
#define NEWTON_TOLERANCE 1e-5

struct multiplier {
	double value;
	double stiffness;
	double target;
};

struct softening {
	const struct problem *problem;
	struct multiplier *multipliers; /* of each arc */
};

static struct price soft_price(void *context, size_t index, double load)
{
	const struct softening *softening = context;
	const struct arc *arc = &softening->problem->arcs[index];
	struct multiplier *m = &softening->multipliers[index];
	const double ceiling = UTILIZATION_MAX * arc->capacity;
	struct price exact = {0};

	/* Newton's method for the target. A step goes at most half way to the link's capacity. */
	for (int i = 0; i < NEWTON_STEPS_MAX; i++) {
		exact = arc_price(softening->problem, arc, m->target);

		const double room = ceiling - m->target;
		const double step = (m->value + m->stiffness * (load - m->target) - exact.value) /
				    (exact.slope + m->stiffness);

		m->target += clamp(step, -m->target, room / 2);
		if (fabs(step) < NEWTON_TOLERANCE * room)
			break;
	}
	return (struct price){fmax(0, m->value + m->stiffness * (load - m->target)),
			      1 / (1 / exact.slope + 1 / m->stiffness)};
}

static void multipliers_set(struct softening *softening, const double *prices)
{
	const struct problem *problem = softening->problem;

	for (size_t a = 0; a < problem->arc_count; a++) {
		const struct arc *arc = &problem->arcs[a];

		if (arc->capacity == 0)
			continue;

		const double usual = arc_price(problem, arc, arc->capacity / 2).value;

		softening->multipliers[a].value = prices[a];
		softening->multipliers[a].stiffness =
			STEEPNESS * fmax(prices[a], usual) / arc->capacity;
	}
}

static void multipliers_round(struct balancer *balancer, struct softening *softening)
{
	for (int update = 0; update < UPDATES; update++) {
		multipliers_set(softening, balancer->prices);
		balancer_reprice(balancer);
		if (update == 0)
			balancer_search(balancer);
		for (int i = 0; i < LEVELLINGS; i++)
			balancer_level(balancer);
	}
}

static void multipliers_run(struct flows *flows, struct outcome *outcome)
{
	const struct problem *problem = flows->problem;
	struct softening softening = {problem,
				      xcalloc(problem->arc_count, sizeof(struct multiplier))};
	struct flows trial = flows_make(problem);
	struct balancer balancer = balancer_make(&trial, soft_price, &softening);

	flows_copy(&trial, flows);
	for (size_t a = 0; a < problem->arc_count; a++)
		if (problem->arcs[a].capacity > 0)
			balancer.prices[a] = arc_price(problem, &problem->arcs[a], 0).value;
	do {
		multipliers_round(&balancer, &softening);
		outcome->iterations++;
		if (objective_total(problem, trial.load) < objective_total(problem, flows->load))
			flows_copy(flows, &trial);
	} while (!outcome_certify(outcome, flows, balancer.prices) &&
		 outcome->iterations < problem->options.iterations_max);
	balancer_free(&balancer);
	flows_free(&trial);
	free(softening.multipliers);
}

const struct method multipliers_method = {multipliers_run, .gap = 1e-5, .iterations_max = 2000};
