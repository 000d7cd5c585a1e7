/*
 * Progressive filling. In each round every demand grows by a small step, on its shortest path or,
 * when balanced, on the path that is cheapest at prices which rise exponentially with load. What
 * has been placed is never moved, so the result is a routing that exists, if not the best.
 */
#include "network/solve/headroom.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "network/solve/paths.h"

#define STEP 0.01 /* of what a demand has so far; at first, of what shortest paths allow it */
#define STEEPNESS 8
#define BRIM (1 - 1e-9)

const double stage_shares[STAGE_COUNT] = {1, 0.9, 0.5};

struct filling {
	const struct problem *problem;
	bool balanced;
	double *load; /* these two of each arc */
	bool *full;
	size_t *next;	  /* these two by commodity, then by router */
	double *multiple; /* that the router's demand has got; INFINITY once it has stopped */
	double carried;
	double growing; /* the demands that have not stopped, as they were offered */
};

static void paths_choose(struct filling *filling)
{
	const struct problem *problem = filling->problem;
	const size_t routers = problem->router_count;
	double *lengths = xcalloc(problem->arc_count, sizeof *lengths);
	struct tree tree = tree_make(problem);

	for (size_t a = 0; a < problem->arc_count; a++) {
		const struct arc *arc = &problem->arcs[a];

		if (!filling->balanced)
			lengths[a] = arc->cost_us;
		else if (filling->full[a] || arc->capacity == 0)
			lengths[a] = INFINITY;
		else
			lengths[a] =
				exp(STEEPNESS * filling->load[a] / arc->capacity) / arc->capacity;
	}
	for (size_t k = 0; k < problem->commodity_count; k++) {
		tree_grow(&tree, &problem->commodities[k], lengths);
		memcpy(&filling->next[k * routers], tree.next, routers * sizeof *tree.next);
	}
	tree_free(&tree);
	free(lengths);
}

/* The spare capacity of the path from a router; 0 if there is no path. */
static double path_room(const struct filling *filling, const size_t *next, size_t router)
{
	const struct arc *arcs = filling->problem->arcs;
	double room = next[router] == NO_ARC ? 0 : INFINITY;

	for (size_t a = next[router]; a != NO_ARC; a = next[arcs[a].head])
		room = fmin(room, filling->full[a] ? 0 : arcs[a].capacity - filling->load[a]);
	return room;
}

static void demands_stop(struct filling *filling)
{
	const struct problem *problem = filling->problem;

	filling->growing = 0;
	for (size_t k = 0; k < problem->commodity_count; k++) {
		const double *input = problem->commodities[k].input;
		const size_t *next = &filling->next[k * problem->router_count];
		double *multiple = &filling->multiple[k * problem->router_count];

		for (size_t i = 0; i < problem->router_count; i++) {
			if (input[i] == 0 || isinf(multiple[i]))
				continue;
			if (path_room(filling, next, i) > 0)
				filling->growing += input[i];
			else
				multiple[i] = INFINITY;
		}
	}
}

static void demands_grow(struct filling *filling, double level)
{
	const struct problem *problem = filling->problem;

	for (size_t k = 0; k < problem->commodity_count; k++) {
		const double *input = problem->commodities[k].input;
		const size_t *next = &filling->next[k * problem->router_count];
		double *multiple = &filling->multiple[k * problem->router_count];

		for (size_t i = 0; i < problem->router_count; i++) {
			if (input[i] == 0 || isinf(multiple[i]))
				continue;

			const double more = clamp((level - multiple[i]) * input[i], 0,
						  path_room(filling, next, i));

			for (size_t a = next[i]; a != NO_ARC; a = next[problem->arcs[a].head])
				filling->load[a] += more;
			multiple[i] += more / input[i];
			filling->carried += more;
		}
	}
}

static void limits_record(struct filling *filling, struct growth *growth)
{
	const struct problem *problem = filling->problem;

	for (size_t a = 0; a < problem->arc_count; a++) {
		if (filling->full[a] || filling->load[a] <= BRIM * problem->arcs[a].capacity)
			continue;
		filling->full[a] = true;
		growth->limits =
			array_extend(growth->limits, growth->limit_count, sizeof *growth->limits);
		growth->limits[growth->limit_count++] =
			(struct limit){a, filling->carried * MBIT_BPS};
	}
}

/* `first` is the multiple at which shortest paths fill a link. */
static struct growth grow(const struct problem *problem, bool balanced, double first)
{
	const size_t demands = problem->commodity_count * problem->router_count;
	const double offered = problem->offered - problem->stranded;
	struct growth growth = {.load_bps = xcalloc(problem->arc_count, sizeof(double))};
	struct filling filling = {
		.problem = problem,
		.balanced = balanced,
		.load = xcalloc(problem->arc_count, sizeof(double)),
		.full = xcalloc(problem->arc_count, sizeof(bool)),
		.next = xcalloc(demands, sizeof(size_t)),
		.multiple = xcalloc(demands, sizeof(double)),
	};
	double level = 0;

	for (enum stage stage = 0; stage < STAGE_COUNT;) {
		if (balanced || level == 0)
			paths_choose(&filling);
		demands_stop(&filling);
		for (;
		     stage < STAGE_COUNT && filling.growing < BRIM * stage_shares[stage] * offered;
		     stage++) {
			growth.carried_bps[stage] = filling.carried * MBIT_BPS;
			for (size_t a = 0; stage == STAGE_MOST && a < problem->arc_count; a++)
				growth.load_bps[a] = filling.load[a] * MBIT_BPS;
		}
		if (stage == STAGE_COUNT)
			break;
		level += STEP * fmax(level, first);
		demands_grow(&filling, level);
		limits_record(&filling, &growth);
	}
	free(filling.load);
	free(filling.full);
	free(filling.next);
	free(filling.multiple);
	return growth;
}

/* Shares all with the original but its links and demands. */
static struct network *network_copy(const struct network *network)
{
	struct network *copy = xcalloc(1, sizeof *copy);

	*copy = *network;
	copy->links = xcalloc(network->link_count, sizeof *copy->links);
	copy->demands = xcalloc(network->demand_count, sizeof *copy->demands);
	for (size_t i = 0; i < network->link_count; i++)
		copy->links[i] = network->links[i];
	for (size_t i = 0; i < network->demand_count; i++)
		copy->demands[i] = network->demands[i];
	return copy;
}

static void copy_free(struct network *copy)
{
	free(copy->links);
	free(copy->demands);
	free(copy);
}

/*
 * Reverses all links and demands if that gives fewer destinations, as with downloads. The solvers'
 * work is proportional to the number of destinations, and each arc's load stays the same.
 */
static struct network *cheaper_way_round(const struct problem *problem)
{
	const struct network *network = problem->network;
	struct network *copy = network_copy(network);
	bool *sends = xcalloc(network->router_count, sizeof *sends);
	size_t sources = 0;
	bool turn = true;

	for (size_t i = 0; i < network->demand_count; i++) {
		const size_t source = network_demand_source(network, &network->demands[i]);

		turn = turn && network->demands[i].to != NETWORK_NOWHERE;
		sources += !sends[source];
		sends[source] = true;
	}
	free(sends);
	if (!turn || sources >= problem->commodity_count)
		return copy;
	for (size_t i = 0; i < network->link_count; i++)
		for (size_t side = 0; side < 2; side++)
			copy->links[i].end[side] = network->links[i].end[1 - side];
	for (size_t i = 0; i < network->demand_count; i++)
		copy->demands[i].download = !network->demands[i].download;
	return copy;
}

/* Raises each stage's result to at least the exact first stage's, and to that of `baseline`. */
static void growth_correct(struct growth *growth, double all_bps, const struct growth *baseline)
{
	for (enum stage stage = 0; stage < STAGE_COUNT; stage++)
		growth->carried_bps[stage] = fmax(
			stage == STAGE_ALL ? all_bps : fmax(all_bps, growth->carried_bps[stage]),
			baseline->carried_bps[stage]);
	for (size_t i = 0; i < growth->limit_count; i++)
		growth->limits[i].carried_bps = fmax(growth->limits[i].carried_bps, all_bps);
}

struct headroom headroom_find(const struct network *network, const struct solve_options *options)
{
	struct headroom headroom = {.delivering = network_copy(network)};

	/* A packet that is lost has to be sent again. */
	for (size_t a = 0; a < 2 * network->link_count; a++) {
		struct network_link *link = &headroom.delivering->links[a / 2];

		link->bandwidth_bps[a % 2] = (uint64_t)round((double)link->bandwidth_bps[a % 2] *
							     (1 - link->defects[a % 2].loss));
	}
	headroom.problem = problem_make(headroom.delivering, options);
	if (headroom.problem.commodity_count == 0)
		return headroom;

	const double offered_bps =
		(headroom.problem.offered - headroom.problem.stranded) * MBIT_BPS;
	const double first = solve_multiple(headroom.delivering, SOLVE_SHORTEST, options).low;
	struct network *cheaper = cheaper_way_round(&headroom.problem);
	struct problem problem = problem_make(cheaper, options);

	headroom.shortest = grow(&headroom.problem, false, first);
	growth_correct(&headroom.shortest, first * offered_bps, &(struct growth){0});
	headroom.balanced = grow(&problem, true, first);
	growth_correct(&headroom.balanced,
		       solve_multiple(cheaper, SOLVE_OPTIMUM, options).low * offered_bps,
		       &headroom.shortest);
	problem_free(&problem);
	copy_free(cheaper);
	return headroom;
}

void headroom_free(struct headroom *headroom)
{
	free(headroom->shortest.load_bps);
	free(headroom->shortest.limits);
	free(headroom->balanced.load_bps);
	free(headroom->balanced.limits);
	problem_free(&headroom->problem);
	copy_free(headroom->delivering);
}
