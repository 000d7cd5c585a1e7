/*
 * Places routers so that distances on the page follow distances in hops, by stochastic gradient
 * descent on the stress: pair after pair is moved toward its proper distance, ever more gently.
 */
#include "report/layout.h"

#include <math.h>
#include <stdlib.h>

#include "network/solve/paths.h"

#define PASSES 40
#define MOVES_PER_PASS_MIN 200
#define MOVES_MAX 8000000 /* in all, which allows a small network several tries */
#define TRIES_MAX 8
#define LAST_RATE 0.02
#define GAP 13.0 /* between two routers of a crowded map, on the page */
#define SHOVES 30
#define STRETCH_MAX 1.6
#define ROUND 0.1 /* axes that differ by less than this fraction are equally long */

struct layout {
	size_t count;
	float *hops; /* by pair; in a crowd, a link may count as several */
	double diameter;
	uint64_t random;
};

/*
 * Grows with the neighbours that the two ends do not share. That keeps a cluster together, and
 * makes room around a gateway with a hundred tunnels.
 */
static double arc_length(const struct problem *problem, const struct arc *arc)
{
	const struct arc_list *near = &problem->out[arc->tail];
	const struct arc_list *far = &problem->out[arc->head];
	bool *is_near = xcalloc(problem->router_count, sizeof *is_near);
	double unshared = (double)(near->count + far->count);

	for (size_t i = 0; i < near->count; i++)
		is_near[problem->arcs[near->arcs[i]].head] = true;
	for (size_t i = 0; i < far->count; i++)
		unshared -= 2 * is_near[problem->arcs[far->arcs[i]].head];
	free(is_near);
	return sqrt(fmax(2, unshared) / 2);
}

/* Unconnected routers get a distance just above the longest path. */
static void hops_count(struct layout *layout, const struct network *network)
{
	const size_t count = layout->count;
	struct network plain = *network;

	plain.links = xcalloc(network->link_count, sizeof *plain.links);
	plain.demand_count = plain.event_count = 0;
	for (size_t i = 0; i < network->link_count; i++) {
		plain.links[i] = network->links[i];
		plain.links[i].bandwidth_bps[0] = plain.links[i].bandwidth_bps[1] = 1;
	}

	struct problem problem = problem_make(&plain, &(struct solve_options){0});
	struct tree tree = tree_make(&problem);
	double *lengths = xcalloc(problem.arc_count, sizeof *lengths);

	for (size_t a = 0; a < problem.arc_count; a++)
		lengths[a] = count > LAYOUT_CROWD ? arc_length(&problem, &problem.arcs[a]) : 1;
	for (size_t i = 0; i < count; i++) {
		tree_grow(&tree, &(struct commodity){.destination = i}, lengths);
		for (size_t j = 0; j < tree.count; j++)
			layout->hops[i * count + tree.order[j]] =
				(float)tree.distance[tree.order[j]];
		layout->diameter =
			fmax(layout->diameter, tree.distance[tree.order[tree.count - 1]]);
	}
	layout->diameter++;
	for (size_t i = 0; i < count * count; i++)
		if (layout->hops[i] == 0)
			layout->hops[i] = (float)layout->diameter;
	free(lengths);
	tree_free(&tree);
	problem_free(&problem);
	free(plain.links);
}

static void pair_move(struct point *a, struct point *b, double hops, double rate)
{
	const struct point apart = {a->x - b->x, a->y - b->y};
	const double distance = sqrt(apart.x * apart.x + apart.y * apart.y) + 1e-9;
	const double pull = clamp(rate / (hops * hops), 0, 1) * (1 - hops / distance) / 2;

	*a = (struct point){a->x - pull * apart.x, a->y - pull * apart.y};
	*b = (struct point){b->x + pull * apart.x, b->y + pull * apart.y};
}

static size_t moves_per_pass(const struct layout *layout)
{
	return max_u64(MOVES_PER_PASS_MIN, layout->count * layout->count / 2);
}

static void descend(struct layout *layout, struct point *places)
{
	const size_t count = layout->count;
	const double first_rate = layout->diameter * layout->diameter;

	for (size_t i = 0; i < count; i++)
		places[i] =
			(struct point){random_unit(&layout->random), random_unit(&layout->random)};
	for (int pass = 0; pass < PASSES && count > 1; pass++) {
		const double rate = first_rate * pow(LAST_RATE / first_rate, pass / (PASSES - 1.0));

		for (size_t move = moves_per_pass(layout); move > 0; move--) {
			const size_t i = random_next(&layout->random) % count;
			const size_t j = random_next(&layout->random) % count;

			if (i != j)
				pair_move(&places[i], &places[j], layout->hops[i * count + j],
					  rate);
		}
	}
}

static double stress(const struct layout *layout, const struct point *places)
{
	double sum = 0;

	for (size_t i = 0; i < layout->count; i++) {
		for (size_t j = 0; j < i; j++) {
			const double distance =
				hypot(places[i].x - places[j].x, places[i].y - places[j].y);
			const double error = distance / layout->hops[i * layout->count + j] - 1;

			sum += error * error;
		}
	}
	return sum;
}

static double bearing(struct point from, struct point to)
{
	return atan2(to.y - from.y, to.x - from.x);
}

/*
 * What should run from left to right: the one pair with demands, or else the longest axis, or
 * else, as in a square grid, the first link.
 */
static double main_direction(const struct network *network, const struct point *places)
{
	const struct network_demand *demands = network->demands;
	const double count = (double)network->router_count;
	bool one_pair = network->demand_count > 0 && demands[0].to != NETWORK_NOWHERE;
	struct point middle = {0, 0};
	double spread = 0;
	double skew = 0;
	double extent = 0;

	for (size_t i = 0; i < network->demand_count; i++)
		one_pair = one_pair && demands[i].from == demands[0].from &&
			   demands[i].to == demands[0].to;
	if (one_pair)
		return bearing(places[demands[0].from], places[demands[0].to]);
	for (size_t i = 0; i < network->router_count; i++)
		middle = (struct point){middle.x + places[i].x / count,
					middle.y + places[i].y / count};
	for (size_t i = 0; i < network->router_count; i++) {
		const struct point off = {places[i].x - middle.x, places[i].y - middle.y};

		spread += off.x * off.x - off.y * off.y;
		skew += 2 * off.x * off.y;
		extent += off.x * off.x + off.y * off.y;
	}
	if (hypot(spread, skew) < ROUND * extent && network->link_count > 0)
		return bearing(places[network->links[0].end[0]], places[network->links[0].end[1]]);
	return atan2(skew, spread) / 2;
}

static void fit(struct point *places, size_t count, double direction, struct point corner)
{
	struct point low = {INFINITY, INFINITY};
	struct point high = {-INFINITY, -INFINITY};

	for (size_t i = 0; i < count; i++) {
		places[i] =
			(struct point){places[i].x * cos(direction) + places[i].y * sin(direction),
				       places[i].y * cos(direction) - places[i].x * sin(direction)};
		low = (struct point){fmin(low.x, places[i].x), fmin(low.y, places[i].y)};
		high = (struct point){fmax(high.x, places[i].x), fmax(high.y, places[i].y)};
	}

	const struct point full = {corner.x / fmax(1, high.x - low.x),
				   corner.y / fmax(1, high.y - low.y)};
	const struct point scale = {fmin(full.x, STRETCH_MAX * full.y),
				    fmin(full.y, STRETCH_MAX * full.x)};

	for (size_t i = 0; i < count; i++)
		places[i] = (struct point){
			corner.x / 2 + (places[i].x - (low.x + high.x) / 2) * scale.x,
			corner.y / 2 + (places[i].y - (low.y + high.y) / 2) * scale.y};
}

/* Pushes apart the routers that would hide each other. */
static void spread(struct point *places, size_t count, struct point corner)
{
	for (int shove = 0; shove < SHOVES; shove++) {
		for (size_t i = 0; i < count; i++) {
			for (size_t j = 0; j < i; j++)
				if (fabs(places[i].x - places[j].x) < GAP &&
				    hypot(places[i].x - places[j].x, places[i].y - places[j].y) <
					    GAP)
					pair_move(&places[i], &places[j], GAP, GAP * GAP);
		}
		for (size_t i = 0; i < count; i++)
			places[i] = (struct point){clamp(places[i].x, 0, corner.x),
						   clamp(places[i].y, 0, corner.y)};
	}
}

struct point *layout_make(const struct network *network, struct point corner)
{
	const size_t count = network->router_count;
	struct layout layout = {count, xcalloc(count * count, sizeof(float)), .random = 1};
	const size_t tries = min_u64(TRIES_MAX, 1 + MOVES_MAX / PASSES / moves_per_pass(&layout));
	struct point *best = NULL;

	hops_count(&layout, network);
	for (size_t i = 0; i < tries || best == NULL; i++) {
		struct point *places = xcalloc(count, sizeof *places);

		descend(&layout, places);
		if (best == NULL || stress(&layout, places) < stress(&layout, best)) {
			free(best);
			best = places;
		} else {
			free(places);
		}
	}
	fit(best, count, main_direction(network, best), corner);
	if (count > LAYOUT_CROWD)
		spread(best, count, corner);
	free(layout.hops);
	return best;
}
