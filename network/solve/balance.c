/*
 * Moves traffic from expensive paths to cheap ones, one fork at a time. The forks are the "paired
 * alternative segments" of road traffic assignment. Memory is proportional to destinations times
 * links, and no whole path is stored.
 */
#include "network/solve/balance.h"

#include <math.h>
#include <stdlib.h>

#define NEWTON_STEPS_MAX 8
#define FORKS_PER_ARC_MAX 4
#define LEVEL_ENOUGH 1e-11 /* a difference in price, as a fraction of the prices */

struct balancer balancer_make(struct flows *flows, price_function *price, void *context)
{
	const struct problem *problem = flows->problem;

	return (struct balancer){
		.flows = flows,
		.price = price,
		.context = context,
		.prices = xcalloc(problem->arc_count, sizeof(double)),
		.slopes = xcalloc(problem->arc_count, sizeof(double)),
		.tree = tree_make(problem),
		.marks = xcalloc(problem->router_count, sizeof(uint64_t)),
	};
}

void balancer_free(struct balancer *balancer)
{
	free(balancer->prices);
	free(balancer->slopes);
	free(balancer->forks);
	free(balancer->segments);
	free(balancer->marks);
	tree_free(&balancer->tree);
}

static void arc_reprice(struct balancer *balancer, size_t arc)
{
	const struct price price =
		balancer->price(balancer->context, arc, fmax(0, balancer->flows->load[arc]));

	balancer->prices[arc] = price.value;
	balancer->slopes[arc] = price.slope;
}

void balancer_reprice(struct balancer *balancer)
{
	const struct problem *problem = balancer->flows->problem;

	for (size_t a = 0; a < problem->arc_count; a++)
		if (problem->arcs[a].capacity > 0)
			arc_reprice(balancer, a);
}

/* Moves `shift` from the fork's first branch to its second. */
static void fork_shift(struct balancer *balancer, const struct fork *fork, double shift)
{
	const size_t *arcs = &balancer->segments[fork->first];
	double *amount = flows_of(balancer->flows, fork->commodity);

	for (size_t i = 0; i < fork->length[0] + fork->length[1]; i++) {
		const double change = i < fork->length[0] ? -shift : shift;

		amount[arcs[i]] += change;
		balancer->flows->load[arcs[i]] += change;
		arc_reprice(balancer, arcs[i]);
	}
}

struct tilt {
	double excess; /* the first branch's price minus the second's */
	double slope;
	double movable; /* off the more expensive branch */
};

static struct tilt fork_tilt(const struct balancer *balancer, const struct fork *fork)
{
	const size_t *arcs = &balancer->segments[fork->first];
	const double *amount = flows_of(balancer->flows, fork->commodity);
	double price[2] = {0, 0};
	double least[2] = {INFINITY, INFINITY};
	double slope = 0;

	for (size_t way = 0; way < 2; way++) {
		for (size_t i = 0; i < fork->length[way]; i++, arcs++) {
			price[way] += balancer->prices[*arcs];
			slope += balancer->slopes[*arcs];
			if (amount[*arcs] < least[way])
				least[way] = amount[*arcs];
		}
	}
	if (fabs(price[0] - price[1]) <= LEVEL_ENOUGH * price[0])
		return (struct tilt){0};
	return (struct tilt){price[0] - price[1], slope, least[price[1] > price[0]]};
}

/* Equalises the prices by Newton's method. Returns whether the first branch was emptied. */
static bool fork_level(struct balancer *balancer, const struct fork *fork)
{
	const struct tilt start = fork_tilt(balancer, fork);
	const double sign = start.excess > 0 ? 1 : -1;

	if (start.movable <= 0)
		return false;

	double moved = fmin(start.movable, fabs(start.excess) / start.slope);

	fork_shift(balancer, fork, sign * moved);
	for (int step = 0; step < NEWTON_STEPS_MAX; step++) {
		const struct tilt now = fork_tilt(balancer, fork);

		if (-sign * now.excess <= fabs(start.excess) / 2)
			break;

		const double newton = fabs(now.excess) / now.slope;
		const double back = fmin(now.movable, newton < moved ? newton : moved / 2);

		fork_shift(balancer, fork, -sign * back);
		moved -= back;
	}
	return sign > 0 && moved == start.movable;
}

static void segment_add(struct balancer *balancer, size_t arc)
{
	if (balancer->segment_count == balancer->segment_room) {
		balancer->segment_room = 2 * balancer->segment_room + 64;
		balancer->segments = xreallocarray(balancer->segments, balancer->segment_room,
						   sizeof *balancer->segments);
	}
	balancer->segments[balancer->segment_count++] = arc;
}

static size_t busiest_arc(const struct arc_list *out, const double *amount)
{
	size_t busiest = NO_ARC;

	for (size_t j = 0; j < out->count; j++)
		if (amount[out->arcs[j]] > (busiest == NO_ARC ? 0 : amount[busiest]))
			busiest = out->arcs[j];
	return busiest;
}

/*
 * Follows the traffic from `arc` until it meets the cheapest path from the arc's tail, or a sink.
 * Traffic that runs into a cycle first makes a fork whose second branch is empty.
 */
static bool fork_trace(struct balancer *balancer, size_t commodity, size_t arc, struct fork *fork)
{
	const struct problem *problem = balancer->flows->problem;
	const struct arc *arcs = problem->arcs;
	const size_t *next = balancer->tree.next;
	double *amount = flows_of(balancer->flows, commodity);
	const uint64_t cheapest = ++balancer->mark;
	const uint64_t followed = ++balancer->mark;
	const size_t start = arcs[arc].tail;
	size_t end = start;

	for (; next[end] != NO_ARC; end = arcs[next[end]].head)
		balancer->marks[end] = cheapest;
	*fork = (struct fork){.commodity = commodity, .first = balancer->segment_count};
	for (;;) {
		segment_add(balancer, arc);
		end = arcs[arc].head;
		if (balancer->marks[end] >= cheapest || next[end] == NO_ARC)
			break;
		balancer->marks[end] = followed;

		const size_t onward = busiest_arc(&problem->out[end], amount);

		if (onward == NO_ARC) {
			/* Traffic with no onward arc is a rounding error. */
			amount[arc] = 0;
			return false;
		}
		arc = onward;
	}
	if (balancer->marks[end] == followed) {
		while (arcs[balancer->segments[fork->first]].tail != end)
			fork->first++;
		fork->length[0] = balancer->segment_count - fork->first;
		return true;
	}
	fork->length[0] = balancer->segment_count - fork->first;
	for (size_t at = start; at != end && next[at] != NO_ARC; at = arcs[next[at]].head) {
		segment_add(balancer, next[at]);
		fork->length[1]++;
	}
	return true;
}

/* Moves traffic off an arc that is not on the cheapest path from its tail. */
static void arc_relieve(struct balancer *balancer, size_t commodity, size_t arc)
{
	const double *amount = flows_of(balancer->flows, commodity);

	for (int i = 0; i < FORKS_PER_ARC_MAX && amount[arc] > 0; i++) {
		struct fork fork;

		if (!fork_trace(balancer, commodity, arc, &fork))
			continue;
		if (fork.length[1] == 0) {
			fork_shift(balancer, &fork, fork_tilt(balancer, &fork).movable);
			continue;
		}
		balancer->forks = array_extend(balancer->forks, balancer->fork_count, sizeof fork);
		balancer->forks[balancer->fork_count++] = fork;
		if (!fork_level(balancer, &fork))
			break;
	}
}

void balancer_search(struct balancer *balancer)
{
	const struct problem *problem = balancer->flows->problem;
	struct tree *tree = &balancer->tree;

	balancer->fork_count = 0;
	balancer->segment_count = 0;
	for (size_t k = 0; k < problem->commodity_count; k++) {
		const double *amount = flows_of(balancer->flows, k);

		tree_grow(tree, &problem->commodities[k], balancer->prices);
		for (size_t i = 0; i < tree->count; i++) {
			const size_t router = tree->order[i];
			const struct arc_list *out = &problem->out[router];

			for (size_t j = 0; j < out->count; j++)
				if (amount[out->arcs[j]] > 0 && out->arcs[j] != tree->next[router])
					arc_relieve(balancer, k, out->arcs[j]);
		}
	}
	/* Adding and taking away leaves rounding errors in the loads. */
	flows_sum(balancer->flows);
}

void balancer_level(struct balancer *balancer)
{
	for (size_t i = 0; i < balancer->fork_count; i++)
		fork_level(balancer, &balancer->forks[i]);
}
