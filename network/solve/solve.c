/* The solvers' entry point: from a network to figures. */
#include "network/solve/solve.h"

#include <math.h>
#include <stdlib.h>

#include "network/solve/congestion.h"
#include "network/solve/fault.h"
#include "network/solve/method.h"
#include "network/solve/objective.h"

#define UTILIZATION_BRIM (1 - 1e-6)

static const struct method *const methods[] = {
	[METHOD_MULTIPLIERS] = &multipliers_method,
	[METHOD_GALLAGER] = &gallager_method,
	[METHOD_POTENTIALS] = &potentials_method,
	[METHOD_PRICES] = &prices_method,
};

/* A partitioned network keeps that fault, which is the more important. */
static void solution_blame(struct solution *solution, enum solve_status status, char *fault)
{
	if (solution->status == SOLVE_SPLIT) {
		free(fault);
		return;
	}
	free(solution->fault);
	solution->status = status;
	solution->fault = fault;
}

/* With beta near 0, only the solver's own margin keeps a link from filling. */
static void solution_check_full(struct solution *solution, const struct flows *flows)
{
	const struct problem *problem = flows->problem;
	const char *opening = "the delay has no bound: beta is so small that the optimum fills";

	if (problem->options.objective != OBJECTIVE_DUAL ||
	    solution->max_utilization < UTILIZATION_BRIM)
		return;

	double *full = xcalloc(problem->arc_count, sizeof *full);

	for (size_t a = 0; a < problem->arc_count; a++)
		full[a] = flows->load[a] > UTILIZATION_BRIM * problem->arcs[a].capacity;
	solution->mean_delay_ms = INFINITY;
	if (solution->status == SOLVE_OK)
		solution_blame(solution, SOLVE_OVERLOAD,
			       overload_describe(problem, opening, flows->load, full));
	free(full);
}

static struct solution solve_by(const struct method *method, struct flows *flows)
{
	const struct problem *problem = flows->problem;
	struct outcome outcome = {.prices = xcalloc(problem->arc_count, sizeof(double))};

	if (problem->commodity_count > 0)
		method->run(flows, &outcome);
	flows_cancel_cycles(flows);

	struct solution solution = flows_solution(flows);

	solution.gap =
		objective_gap(problem, flows->load, objective_bound(problem, outcome.prices));
	if (problem->commodity_count == 0)
		solution.gap = NAN;
	solution.prices = outcome.prices;
	solution.potentials = outcome.potentials;
	solution.step = outcome.step;
	solution.iterations = outcome.iterations;
	if (outcome.fault != NULL)
		solution_blame(&solution, SOLVE_UNSETTLED, outcome.fault);
	else if (solution.gap > problem->options.gap)
		solution_blame(&solution, SOLVE_UNSETTLED, unsettled_describe(&solution));
	solution_check_full(&solution, flows);
	return solution;
}

static struct solution solve_optimum(struct problem *problem)
{
	const struct method *method = methods[problem->options.method];
	struct flows flows = flows_shortest(problem, false);
	const struct congestion congestion = congestion_minimize(&flows, CONGESTION_FITS);
	struct solution solution;

	if (problem->options.gap <= 0)
		problem->options.gap = method->gap;
	if (problem->options.iterations_max == 0)
		problem->options.iterations_max = method->iterations_max;
	if (congestion.fault == NULL) {
		solution = solve_by(method, &flows);
	} else {
		solution = flows_solution(&flows);
		solution_blame(&solution, SOLVE_OVERLOAD, congestion.fault);
	}
	flows_free(&flows);
	return solution;
}

static struct solution solve_shortest(const struct problem *problem, bool ecmp)
{
	struct flows flows = flows_shortest(problem, ecmp);
	const struct solution solution = flows_solution(&flows);

	flows_free(&flows);
	return solution;
}

struct solution solve(const struct network *network, enum solve_routing routing,
		      const struct solve_options *options)
{
	struct problem problem = problem_make(network, options);
	const struct solution solution = routing == SOLVE_OPTIMUM
						 ? solve_optimum(&problem)
						 : solve_shortest(&problem, routing == SOLVE_ECMP);

	problem_free(&problem);
	return solution;
}

void solution_free(struct solution *solution)
{
	free(solution->fault);
	free(solution->load_bps);
	free(solution->prices);
	free(solution->potentials);
	*solution = (struct solution){0};
}

struct multiple solve_multiple(const struct network *network, enum solve_routing routing,
			       const struct solve_options *options)
{
	struct problem problem = problem_make(network, options);
	struct flows flows = flows_shortest(&problem, routing != SOLVE_SHORTEST);
	struct congestion congestion = {0};

	if (routing == SOLVE_OPTIMUM)
		congestion = congestion_minimize(&flows, CONGESTION_LEAST);
	else
		congestion.low = congestion.high = flows_max_utilization(&flows);
	free(congestion.fault);
	flows_free(&flows);
	problem_free(&problem);
	return (struct multiple){congestion.high > 0 ? 1 / congestion.high : INFINITY,
				 congestion.low > 0 ? 1 / congestion.low : INFINITY};
}
