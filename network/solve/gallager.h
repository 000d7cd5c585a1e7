/* Gallager's iteration of 1977, one step at a time. */
#ifndef NETWORK_SOLVE_GALLAGER_H
#define NETWORK_SOLVE_GALLAGER_H

#include "network/solve/flows.h"

struct gallager {
	struct flows shares; /* the paper's phi */
	struct flows flows;
	double *prices; /* D' of each arc */

	/* Of each router, for the commodity last evaluated. */
	double *traffic;
	double *marginal;
	bool *blocked; /* nobody may start to use it */
	size_t *order;
};

/* Takes the shares from a routing that fits. */
struct gallager gallager_make(const struct flows *start);
void gallager_free(struct gallager *gallager);

/* Works out flows and prices from the shares. False, and no new prices, if an arc is full. */
bool gallager_route(struct gallager *gallager);
void gallager_evaluate(struct gallager *gallager, size_t commodity, double eta);
/* Every router moves its shares once, for every commodity. Returns as gallager_route(). */
bool gallager_step(struct gallager *gallager, double eta);

#endif
