/* A routing: how much of each commodity crosses each arc. */
#ifndef NETWORK_SOLVE_FLOWS_H
#define NETWORK_SOLVE_FLOWS_H

#include "network/solve/problem.h"

struct flows {
	const struct problem *problem;
	double *amounts; /* by commodity, then by arc */
	double *load;	 /* of each arc: the sum over the commodities */
};

/* With nothing routed yet. */
struct flows flows_make(const struct problem *problem);
/* Each demand on its shortest path or, with `ecmp`, split evenly at each router over them all. */
struct flows flows_shortest(const struct problem *problem, bool ecmp);
void flows_copy(struct flows *to, const struct flows *from);
void flows_free(struct flows *flows);

static inline double arcs_sum(const struct arc_list *list, const double *amount)
{
	double sum = 0;

	for (size_t j = 0; j < list->count; j++)
		sum += amount[list->arcs[j]];
	return sum;
}

static inline double *flows_of(const struct flows *flows, size_t commodity)
{
	return &flows->amounts[commodity * flows->problem->arc_count];
}

/* Gives weight 1 to each router's arc on its shortest path, or on any, and 0 to the rest. */
void weights_shortest(const struct problem *problem, const struct commodity *commodity, bool ecmp,
		      double *weight);
/*
 * Turns amounts with no cycle, which need not add up, into shares that add up to 1 at each router
 * with a path. One whose amounts lead to no sink takes its shortest path.
 */
void shares_from_amounts(const struct problem *problem, const struct commodity *commodity,
			 const double *amount, double *share);
/* Sets `amount`, each router splitting its traffic by `weight`, which must have no cycle. */
void flows_follow(const struct problem *problem, const struct commodity *commodity,
		  const double *weight, double *amount);

/* Brings `load` up to date. */
void flows_sum(struct flows *flows);
double flows_max_utilization(const struct flows *flows);

/*
 * Lists the routers so that each comes after all that it sends to, by the arcs of `amount` above
 * 0. Returns their number, which leaves out those on a cycle and upstream of one.
 */
size_t order_downstream_first(const struct problem *problem, const double *amount, size_t *order);
/* Removes all flow that runs in cycles. */
void flows_cancel_cycles(struct flows *flows);

/* The figures of a routing that has no cycle. */
struct solution flows_solution(const struct flows *flows);

#endif
