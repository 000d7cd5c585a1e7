/*
 * Moves traffic from expensive paths to cheap ones, under prices that rise with load. At
 * convergence, this minimises the sum over the arcs of the integral of the price.
 */
#ifndef NETWORK_SOLVE_BALANCE_H
#define NETWORK_SOLVE_BALANCE_H

#include "network/solve/flows.h"
#include "network/solve/objective.h"
#include "network/solve/paths.h"

/* Must be finite and not negative at any load. */
typedef struct price price_function(void *context, size_t arc, double load);

/* Two paths from one router to another, or to the sinks, between which a commodity can move. */
struct fork {
	size_t commodity;
	size_t first; /* in `segments`: the arcs of one path, then those of the other */
	size_t length[2];
};

struct balancer {
	struct flows *flows;
	price_function *price;
	void *context;
	double *prices; /* of each arc, at its present load */
	double *slopes;

	struct fork *forks;
	size_t fork_count;
	size_t *segments;
	size_t segment_count;
	size_t segment_room;

	struct tree tree;
	uint64_t *marks; /* of each router, for the search in hand */
	uint64_t mark;
};

struct balancer balancer_make(struct flows *flows, price_function *price, void *context);
void balancer_free(struct balancer *balancer);

/* To be called first, and whenever the price function has changed. */
void balancer_reprice(struct balancer *balancer);
/*
 * Finds and equalises a fork wherever traffic is off a cheapest path. One Dijkstra per commodity.
 */
void balancer_search(struct balancer *balancer);
/* Equalises again the forks that the last search found, which is far cheaper. */
void balancer_level(struct balancer *balancer);

#endif
