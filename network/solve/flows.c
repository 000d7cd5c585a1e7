/* A routing: its storage, the routings by shortest paths, and its delay and loss. */
#include "network/solve/flows.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "network/solve/fault.h"
#include "network/solve/objective.h"
#include "network/solve/paths.h"

#define LOSS_ROUNDS_MAX 100
#define LOSS_TOLERANCE 1e-7

struct flows flows_make(const struct problem *problem)
{
	return (struct flows){
		.problem = problem,
		.amounts = xcalloc(problem->commodity_count * problem->arc_count, sizeof(double)),
		.load = xcalloc(problem->arc_count, sizeof(double)),
	};
}

void flows_copy(struct flows *to, const struct flows *from)
{
	const size_t row = from->problem->arc_count * sizeof(double);

	memcpy(to->amounts, from->amounts, from->problem->commodity_count * row);
	memcpy(to->load, from->load, row);
}

void flows_free(struct flows *flows)
{
	free(flows->amounts);
	free(flows->load);
}

void flows_sum(struct flows *flows)
{
	const struct problem *problem = flows->problem;

	memset(flows->load, 0, problem->arc_count * sizeof *flows->load);
	for (size_t k = 0; k < problem->commodity_count; k++) {
		const double *amount = flows_of(flows, k);

		for (size_t a = 0; a < problem->arc_count; a++)
			flows->load[a] += amount[a];
	}
}

double flows_max_utilization(const struct flows *flows)
{
	double most = 0;

	for (size_t a = 0; a < flows->problem->arc_count; a++)
		if (flows->load[a] > 0)
			most = fmax(most, flows->load[a] / flows->problem->arcs[a].capacity);
	return most;
}

/* Scales what leaves `router` so that it adds up to `traffic`. */
static void rescale_outflow(const struct problem *problem, size_t router, double traffic,
			    const double *weight, double *amount)
{
	const struct arc_list *out = &problem->out[router];
	const double total = arcs_sum(out, weight);

	for (size_t j = 0; j < out->count; j++)
		amount[out->arcs[j]] = total > 0 ? traffic * weight[out->arcs[j]] / total : 0;
}

void flows_follow(const struct problem *problem, const struct commodity *commodity,
		  const double *weight, double *amount)
{
	size_t *order = xcalloc(problem->router_count, sizeof *order);

	memset(amount, 0, problem->arc_count * sizeof *amount);
	for (size_t i = order_downstream_first(problem, weight, order); i-- > 0;) {
		const size_t router = order[i];

		rescale_outflow(problem, router,
				commodity->input[router] + arcs_sum(&problem->in[router], amount),
				weight, amount);
	}
	free(order);
}

void weights_shortest(const struct problem *problem, const struct commodity *commodity, bool ecmp,
		      double *weight)
{
	struct tree tree = tree_make(problem);

	for (size_t a = 0; a < problem->arc_count; a++)
		weight[a] = problem->arcs[a].cost_us;
	tree_grow(&tree, commodity, weight);
	for (size_t a = 0; a < problem->arc_count; a++) {
		const struct arc *arc = &problem->arcs[a];
		const bool tied =
			arc->capacity > 0 && tree.next[arc->tail] != NO_ARC &&
			tree.distance[arc->head] + arc->cost_us == tree.distance[arc->tail];

		weight[a] = ecmp ? tied : tree.next[arc->tail] == a;
	}
	tree_free(&tree);
}

void shares_from_amounts(const struct problem *problem, const struct commodity *commodity,
			 const double *amount, double *share)
{
	size_t *order = xcalloc(problem->router_count, sizeof *order);
	bool *delivers = xcalloc(problem->router_count, sizeof *delivers);
	const size_t count = order_downstream_first(problem, amount, order);

	weights_shortest(problem, commodity, false, share);
	for (size_t i = 0; i < count; i++) {
		const struct arc_list *out = &problem->out[order[i]];
		double total = 0;

		delivers[order[i]] = commodity_ends_at(problem, commodity, order[i]);
		for (size_t j = 0; j < out->count; j++)
			if (delivers[problem->arcs[out->arcs[j]].head])
				total += amount[out->arcs[j]];
		if (delivers[order[i]] || total <= 0)
			continue;
		delivers[order[i]] = true;
		for (size_t j = 0; j < out->count; j++) {
			const size_t a = out->arcs[j];

			share[a] = delivers[problem->arcs[a].head] ? amount[a] / total : 0;
		}
	}
	free(order);
	free(delivers);
}

struct flows flows_shortest(const struct problem *problem, bool ecmp)
{
	struct flows flows = flows_make(problem);
	double *weight = xcalloc(problem->arc_count, sizeof *weight);

	for (size_t k = 0; k < problem->commodity_count; k++) {
		weights_shortest(problem, &problem->commodities[k], ecmp, weight);
		flows_follow(problem, &problem->commodities[k], weight, flows_of(&flows, k));
	}
	flows_sum(&flows);
	free(weight);
	return flows;
}

size_t order_downstream_first(const struct problem *problem, const double *amount, size_t *order)
{
	size_t *waiting = xcalloc(problem->router_count, sizeof *waiting);
	size_t count = 0;

	for (size_t a = 0; a < problem->arc_count; a++)
		waiting[problem->arcs[a].tail] += amount[a] > 0;
	for (size_t i = 0; i < problem->router_count; i++)
		if (waiting[i] == 0)
			order[count++] = i;
	for (size_t i = 0; i < count; i++) {
		const struct arc_list *in = &problem->in[order[i]];

		for (size_t j = 0; j < in->count; j++) {
			const size_t tail = problem->arcs[in->arcs[j]].tail;

			if (amount[in->arcs[j]] > 0 && --waiting[tail] == 0)
				order[count++] = tail;
		}
	}
	free(waiting);
	return count;
}

/* `order` lists `count` routers. Every other one sends to another such, which leads to a cycle. */
static void cancel_one_cycle(const struct problem *problem, double *amount, const size_t *order,
			     size_t count)
{
	bool *clear = xcalloc(problem->router_count, sizeof *clear);
	size_t *onward = xcalloc(problem->router_count, sizeof *onward);
	size_t at = 0;
	double least = INFINITY;

	for (size_t i = 0; i < count; i++)
		clear[order[i]] = true;
	for (size_t a = 0; a < problem->arc_count; a++) {
		if (amount[a] > 0 && !clear[problem->arcs[a].head]) {
			at = problem->arcs[a].tail;
			onward[at] = a;
		}
	}
	/*
	 * After router_count steps the walk is on the cycle, and as many more go round all of it.
	 */
	for (size_t i = 0; i < 2 * problem->router_count; i++) {
		if (i >= problem->router_count)
			least = fmin(least, amount[onward[at]]);
		at = problem->arcs[onward[at]].head;
	}
	for (; !clear[at]; at = problem->arcs[onward[at]].head) {
		amount[onward[at]] -= least;
		clear[at] = true;
	}
	free(clear);
	free(onward);
}

void flows_cancel_cycles(struct flows *flows)
{
	const struct problem *problem = flows->problem;
	size_t *order = xcalloc(problem->router_count, sizeof *order);

	for (size_t k = 0; k < problem->commodity_count; k++) {
		double *amount = flows_of(flows, k);
		size_t count;

		while ((count = order_downstream_first(problem, amount, order)) <
		       problem->router_count)
			cancel_one_cycle(problem, amount, order, count);
	}
	flows_sum(flows);
	free(order);
}

/* Sends the traffic once, each arc passing the fraction `pass`. Returns what the arcs drop. */
static double send_lossy(const struct flows *flows, const double *pass, double *arriving)
{
	const struct problem *problem = flows->problem;
	size_t *order = xcalloc(problem->router_count, sizeof *order);
	double *sent = xcalloc(problem->arc_count, sizeof *sent);
	double dropped = 0;

	memset(arriving, 0, problem->arc_count * sizeof *arriving);
	for (size_t k = 0; k < problem->commodity_count; k++) {
		const double *weight = flows_of(flows, k);

		memset(sent, 0, problem->arc_count * sizeof *sent);
		for (size_t i = order_downstream_first(problem, weight, order); i-- > 0;) {
			const struct arc_list *out = &problem->out[order[i]];

			rescale_outflow(problem, order[i],
					problem->commodities[k].input[order[i]] +
						arcs_sum(&problem->in[order[i]], sent),
					weight, sent);
			for (size_t j = 0; j < out->count; j++) {
				const size_t a = out->arcs[j];

				arriving[a] += sent[a];
				dropped += sent[a] * (1 - pass[a]);
				sent[a] *= pass[a];
			}
		}
	}
	free(order);
	free(sent);
	return dropped;
}

/* A full arc drops its excess, which relieves those after it: so this seeks a fixed point. */
static double flows_dropped(const struct flows *flows)
{
	const struct problem *problem = flows->problem;
	double *pass = xcalloc(problem->arc_count, sizeof *pass);
	double *arriving = xcalloc(problem->arc_count, sizeof *arriving);
	double dropped = 0;
	double change = 1;

	for (size_t a = 0; a < problem->arc_count; a++)
		pass[a] = 1;
	for (int round = 0; round < LOSS_ROUNDS_MAX && change > LOSS_TOLERANCE; round++) {
		dropped = send_lossy(flows, pass, arriving);
		change = 0;
		for (size_t a = 0; a < problem->arc_count; a++) {
			const double capacity = problem->arcs[a].capacity;
			const double fits = arriving[a] > capacity ? capacity / arriving[a] : 1;

			change = fmax(change, fabs(fits - pass[a]));
			pass[a] = (pass[a] + fits) / 2;
		}
	}
	free(pass);
	free(arriving);
	return dropped;
}

struct solution flows_solution(const struct flows *flows)
{
	const struct problem *problem = flows->problem;
	struct solution solution = {
		.max_utilization = flows_max_utilization(flows),
		.load_bps = xcalloc(problem->arc_count, sizeof *solution.load_bps),
	};
	double lost = problem->stranded;

	for (size_t a = 0; a < problem->arc_count; a++) {
		const struct arc *arc = &problem->arcs[a];
		const double load = flows->load[a];

		solution.load_bps[a] = load * MBIT_BPS;
		if (load > 0 && load < arc->capacity)
			solution.mean_delay_ms += load * arc_delay_ms(arc, load) /
						  (problem->offered - problem->stranded);
	}
	if (problem->commodity_count == 0)
		solution.mean_delay_ms = NAN;
	if (solution.max_utilization >= 1) {
		solution.mean_delay_ms = INFINITY;
		lost += flows_dropped(flows);
	}
	solution.loss = problem->offered > 0 ? lost / problem->offered : NAN;
	if (problem->split != NULL) {
		solution.status = SOLVE_SPLIT;
		solution.fault = xstrdup(problem->split);
	} else if (solution.max_utilization >= 1) {
		solution.status = SOLVE_OVERLOAD;
		solution.fault = full_arcs_describe(problem, "too much traffic for", flows->load);
	}
	return solution;
}
