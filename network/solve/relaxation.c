/*
 * Epsilon-relaxation. A router with a surplus pushes it down any arc where the drop in potential
 * pays the cost and epsilon more, or back up one likewise, and raises its potential until it can.
 */
#include "network/solve/relaxation.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "network/solve/paths.h"

#define SURPLUS_NEGLIGIBLE 1e-12 /* as a fraction of the commodity */
#define SWEEPS_PER_EPSILON 1000

struct relaxation {
	const struct problem *problem;
	const double *costs;
	double epsilon;
	double *amount;
	double *potentials;
	double *surplus;
};

/* A residual arc: more flow on an arc out of a router, or less on one into it. */
struct outlet {
	size_t arc;
	size_t neighbor;
	double sign;
	double room;
	double potential; /* that the router needs for it */
};

static struct outlet lowest_outlet(const struct relaxation *relaxation, size_t router)
{
	const struct problem *problem = relaxation->problem;
	const struct arc_list *out = &problem->out[router];
	const struct arc_list *in = &problem->in[router];
	struct outlet lowest = {.arc = NO_ARC, .potential = INFINITY};

	for (size_t j = 0; j < out->count + in->count; j++) {
		const bool onward = j < out->count;
		const size_t a = onward ? out->arcs[j] : in->arcs[j - out->count];
		const struct arc *arc = &problem->arcs[a];
		struct outlet outlet = {
			.arc = a,
			.neighbor = onward ? arc->head : arc->tail,
			.sign = onward ? 1 : -1,
			.room = onward ? arc->capacity - relaxation->amount[a]
				       : relaxation->amount[a],
		};

		outlet.potential = relaxation->potentials[outlet.neighbor] +
				   outlet.sign * relaxation->costs[a] + relaxation->epsilon;
		if (outlet.room > 0 && outlet.potential < lowest.potential)
			lowest = outlet;
	}
	return lowest;
}

static void router_relax(struct relaxation *relaxation, size_t router)
{
	while (relaxation->surplus[router] > 0) {
		const struct outlet outlet = lowest_outlet(relaxation, router);

		if (outlet.arc == NO_ARC) {
			/* A surplus with no residual arc is a rounding error. */
			relaxation->surplus[router] = 0;
			return;
		}

		const double pushed = fmin(relaxation->surplus[router], outlet.room);

		relaxation->potentials[router] = outlet.potential;
		relaxation->amount[outlet.arc] += outlet.sign * pushed;
		relaxation->surplus[router] -= pushed;
		relaxation->surplus[outlet.neighbor] += pushed;
	}
}

void relaxation_solve(const struct problem *problem, const struct commodity *commodity,
		      const double *costs, double epsilon, double *amount)
{
	struct tree tree = tree_make(problem);
	unsigned sweeps = 0;
	struct relaxation relaxation = {
		problem, costs,		epsilon,
		amount,	 tree.distance, xcalloc(problem->router_count, sizeof(double)),
	};

	/* Any initial potentials work. Distances save many steps of epsilon. */
	tree_grow(&tree, commodity, costs);
	memset(amount, 0, problem->arc_count * sizeof *amount);
	memcpy(relaxation.surplus, commodity->input, problem->router_count * sizeof(double));
	for (bool busy = true; busy;) {
		busy = false;
		/*
		 * Routers can outbid each other in steps of epsilon almost for ever, so raise it.
		 */
		if (++sweeps % SWEEPS_PER_EPSILON == 0)
			relaxation.epsilon *= 10;
		for (size_t i = tree.count; i-- > 0;) {
			const size_t router = tree.order[i];

			if (relaxation.surplus[router] > SURPLUS_NEGLIGIBLE * commodity->total &&
			    !commodity_ends_at(problem, commodity, router)) {
				router_relax(&relaxation, router);
				busy = true;
			}
		}
	}
	free(relaxation.surplus);
	tree_free(&tree);
}
