/*
 * Purkayastha and Baras's method for many destinations. Each commodity takes its cheapest flow at
 * the arcs' prices, and a price rises while its arc gets more than it wants at that price. The
 * flows jump between extremes; it is their average that converges.
 */
#include <math.h>
#include <stdlib.h>

#include "network/solve/method.h"
#include "network/solve/objective.h"
#include "network/solve/relaxation.h"

#define CERTIFY_EVERY 100
/* The first default steps, as fractions of the price of the cheapest arc at half load. */
#define GAMMA_FRACTION 0.3 /* the rise for the widest arc's whole bandwidth in excess */
#define EPSILON_FRACTION 0.01
#define SHRINK_ITERATIONS 500.0 /* by when they have halved */

struct average {
	struct flows flows;
	double *prices;
	unsigned count;
};

static void average_add(struct average *average, const struct flows *flows, const double *prices)
{
	const struct problem *problem = flows->problem;
	const double weight = 1.0 / ++average->count;

	for (size_t i = 0; i < problem->commodity_count * problem->arc_count; i++)
		average->flows.amounts[i] +=
			weight * (flows->amounts[i] - average->flows.amounts[i]);
	for (size_t a = 0; a < problem->arc_count; a++)
		average->prices[a] += weight * (prices[a] - average->prices[a]);
}

static void prices_step(struct flows *flows, double *prices, double gamma, double epsilon)
{
	const struct problem *problem = flows->problem;

	for (size_t k = 0; k < problem->commodity_count; k++)
		relaxation_solve(problem, &problem->commodities[k], prices, epsilon,
				 flows_of(flows, k));
	flows_sum(flows);
	for (size_t a = 0; a < problem->arc_count; a++) {
		const struct arc *arc = &problem->arcs[a];

		if (arc->capacity > 0) {
			const double wanted = arc_load_at_price(problem, arc, prices[a]);

			/*
			 * Prices stay at 0 or above, since negative ones would make cycles
			 * profitable.
			 */
			prices[a] = fmax(0, prices[a] + gamma * (flows->load[a] - wanted));
		}
	}
}

/* Constant steps leave a gap in proportion to their size, so those that were not given shrink. */
static void steps_choose(const struct problem *problem, unsigned iteration, double *gamma,
			 double *epsilon)
{
	double price = INFINITY;
	double widest = 0;

	for (size_t a = 0; a < problem->arc_count; a++) {
		const struct arc *arc = &problem->arcs[a];

		if (arc->capacity > 0) {
			price = fmin(price, arc_price(problem, arc, arc->capacity / 2).value);
			widest = fmax(widest, arc->capacity);
		}
	}
	price /= 1 + iteration / SHRINK_ITERATIONS;
	*gamma =
		problem->options.step > 0 ? problem->options.step : GAMMA_FRACTION * price / widest;
	*epsilon =
		problem->options.epsilon > 0 ? problem->options.epsilon : EPSILON_FRACTION * price;
}

static void prices_run(struct flows *flows, struct outcome *outcome)
{
	const struct problem *problem = flows->problem;
	struct average average = {flows_make(problem), xcalloc(problem->arc_count, sizeof(double)),
				  0};
	struct flows latest = flows_make(problem);
	double *prices = xcalloc(problem->arc_count, sizeof *prices);

	while (outcome->iterations < problem->options.iterations_max) {
		double epsilon;

		steps_choose(problem, outcome->iterations, &outcome->step, &epsilon);
		/* Restart the average at each power of two, to forget the early iterations. */
		if ((outcome->iterations & (outcome->iterations - 1)) == 0)
			average.count = 0;
		prices_step(&latest, prices, outcome->step, epsilon);
		average_add(&average, &latest, prices);
		if (++outcome->iterations % CERTIFY_EVERY != 0)
			continue;
		flows_cancel_cycles(&average.flows);
		if (objective_total(problem, average.flows.load) <
		    objective_total(problem, flows->load))
			flows_copy(flows, &average.flows);
		if (outcome_certify(outcome, flows, average.prices))
			break;
	}
	flows_free(&average.flows);
	flows_free(&latest);
	free(average.prices);
	free(prices);
}

const struct method prices_method = {prices_run, .gap = 1e-3, .iterations_max = 200000};
