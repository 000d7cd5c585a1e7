/*
 * Gallager's iteration as printed: all routers in step, with exact marginal delays and blocked
 * sets. Its eta is in Mbit/s moved for each millisecond of excess.
 */
#include "network/solve/gallager.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "network/solve/congestion.h"
#include "network/solve/fault.h"
#include "network/solve/method.h"
#include "network/solve/objective.h"

#define ETA_GROWTH 1.02
#define CERTIFY_EVERY 10

struct gallager gallager_make(const struct flows *start)
{
	const struct problem *problem = start->problem;
	struct gallager gallager = {
		.shares = flows_make(problem),
		.flows = flows_make(problem),
		.prices = xcalloc(problem->arc_count, sizeof(double)),
		.traffic = xcalloc(problem->router_count, sizeof(double)),
		.marginal = xcalloc(problem->router_count, sizeof(double)),
		.blocked = xcalloc(problem->router_count, sizeof(bool)),
		.order = xcalloc(problem->router_count, sizeof(size_t)),
	};

	for (size_t k = 0; k < problem->commodity_count; k++)
		shares_from_amounts(problem, &problem->commodities[k], flows_of(start, k),
				    flows_of(&gallager.shares, k));
	gallager_route(&gallager);
	return gallager;
}

void gallager_free(struct gallager *gallager)
{
	flows_free(&gallager->shares);
	flows_free(&gallager->flows);
	free(gallager->prices);
	free(gallager->traffic);
	free(gallager->marginal);
	free(gallager->blocked);
	free(gallager->order);
}

bool gallager_route(struct gallager *gallager)
{
	struct flows *flows = &gallager->flows;
	const struct problem *problem = flows->problem;

	for (size_t k = 0; k < problem->commodity_count; k++)
		flows_follow(problem, &problem->commodities[k], flows_of(&gallager->shares, k),
			     flows_of(flows, k));
	flows_sum(flows);
	if (flows_max_utilization(flows) >= 1)
		return false;
	for (size_t a = 0; a < problem->arc_count; a++)
		if (problem->arcs[a].capacity > 0)
			gallager->prices[a] =
				arc_price(problem, &problem->arcs[a], flows->load[a]).value;
	return true;
}

static double marginal_via(const struct gallager *gallager, size_t arc)
{
	return gallager->prices[arc] + gallager->marginal[gallager->flows.problem->arcs[arc].head];
}

/* Whether an arc in use leads to a higher marginal delay, and cannot be emptied in this step. */
static bool stays_improper(const struct gallager *gallager, size_t index, double share, double eta)
{
	const struct arc *arc = &gallager->flows.problem->arcs[index];
	const double own = gallager->marginal[arc->tail];

	return own <= gallager->marginal[arc->head] &&
	       share * gallager->traffic[arc->tail] >= eta * (marginal_via(gallager, index) - own);
}

void gallager_evaluate(struct gallager *gallager, size_t commodity, double eta)
{
	const struct problem *problem = gallager->flows.problem;
	const double *share = flows_of(&gallager->shares, commodity);
	const size_t count = order_downstream_first(problem, share, gallager->order);

	for (size_t i = 0; i < count; i++) {
		const size_t router = gallager->order[i];
		const struct arc_list *out = &problem->out[router];
		const bool has_path =
			arcs_sum(out, share) > 0 ||
			commodity_ends_at(problem, &problem->commodities[commodity], router);

		gallager->traffic[router] = arcs_sum(out, flows_of(&gallager->flows, commodity));
		gallager->marginal[router] = has_path ? 0 : INFINITY;
		gallager->blocked[router] = !has_path;
		for (size_t j = 0; j < out->count; j++)
			if (share[out->arcs[j]] > 0)
				gallager->marginal[router] +=
					share[out->arcs[j]] * marginal_via(gallager, out->arcs[j]);
		for (size_t j = 0; j < out->count; j++) {
			const size_t a = out->arcs[j];

			if (share[a] > 0 && (gallager->blocked[problem->arcs[a].head] ||
					     stays_improper(gallager, a, share[a], eta)))
				gallager->blocked[router] = true;
		}
	}
}

/* The cheapest arc that the router uses already or may start to. */
static size_t best_unblocked(const struct gallager *gallager, size_t router, const double *share)
{
	const struct problem *problem = gallager->flows.problem;
	const struct arc_list *out = &problem->out[router];
	size_t best = NO_ARC;

	for (size_t j = 0; j < out->count; j++) {
		const size_t a = out->arcs[j];
		const size_t head = problem->arcs[a].head;
		/*
		 * The cheapest arc leads to a lower marginal delay, unless an idle link costs
		 * nothing.
		 */
		const bool open = !gallager->blocked[head] &&
				  gallager->marginal[head] < gallager->marginal[router];

		if ((share[a] > 0 || open) &&
		    (best == NO_ARC || marginal_via(gallager, a) < marginal_via(gallager, best)))
			best = a;
	}
	return best;
}

static void shares_move(const struct gallager *gallager, size_t router, double *share, double eta)
{
	const struct arc_list *out = &gallager->flows.problem->out[router];
	const size_t best = best_unblocked(gallager, router, share);
	const double traffic = gallager->traffic[router];

	for (size_t j = 0; j < out->count; j++) {
		const size_t a = out->arcs[j];

		if (share[a] == 0 || a == best)
			continue;

		const double excess = marginal_via(gallager, a) - marginal_via(gallager, best);
		const double move = traffic > 0 ? fmin(share[a], eta * excess / traffic) : share[a];

		share[a] -= move;
		share[best] += move;
	}
}

bool gallager_step(struct gallager *gallager, double eta)
{
	const struct problem *problem = gallager->flows.problem;

	for (size_t k = 0; k < problem->commodity_count; k++) {
		gallager_evaluate(gallager, k, eta);
		for (size_t router = 0; router < problem->router_count; router++)
			shares_move(gallager, router, flows_of(&gallager->shares, k), eta);
	}
	return gallager_route(gallager);
}

/* With no eta given: a step that costs more is taken back, and the next is half the size. */
static void step_by_trial(struct gallager *gallager, struct flows *saved, double *eta)
{
	const struct problem *problem = gallager->flows.problem;
	const double before = objective_total(problem, gallager->flows.load);

	flows_copy(saved, &gallager->shares);
	if (gallager_step(gallager, *eta) &&
	    objective_total(problem, gallager->flows.load) <= before) {
		*eta *= ETA_GROWTH;
		return;
	}
	flows_copy(&gallager->shares, saved);
	gallager_route(gallager);
	*eta /= 2;
}

static char *divergence_describe(const struct flows *flows, unsigned iteration)
{
	char opening[64];

	snprintf(opening, sizeof opening, "eta is too large: iteration %u overloads", iteration);
	return full_arcs_describe(flows->problem, opening, flows->load);
}

static void gallager_run(struct flows *flows, struct outcome *outcome)
{
	const struct problem *problem = flows->problem;
	const struct solve_options *options = &problem->options;
	struct flows saved = flows_shortest(problem, false);

	/* From a start with a nearly full link, the first step would overload it. */
	if (flows_max_utilization(&saved) >= 1)
		free(congestion_minimize(flows, CONGESTION_LEAST).fault);

	struct gallager gallager = gallager_make(flows);

	outcome->step = options->step > 0 ? options->step : problem->offered;
	while (outcome->iterations < options->iterations_max) {
		outcome->iterations++;
		if (options->step <= 0) {
			step_by_trial(&gallager, &saved, &outcome->step);
		} else if (!gallager_step(&gallager, options->step)) {
			outcome->fault = divergence_describe(&gallager.flows, outcome->iterations);
			break;
		}
		if (outcome->iterations % CERTIFY_EVERY == 0 &&
		    outcome_certify(outcome, &gallager.flows, gallager.prices))
			break;
	}
	outcome_certify(outcome, &gallager.flows, gallager.prices);
	flows_copy(flows, &gallager.flows);
	flows_free(&saved);
	gallager_free(&gallager);
}

const struct method gallager_method = {gallager_run, .gap = 1e-3, .iterations_max = 20000};
