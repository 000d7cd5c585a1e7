/* The interface of the methods that find the optimum. */
#ifndef NETWORK_SOLVE_METHOD_H
#define NETWORK_SOLVE_METHOD_H

#include "network/solve/flows.h"

/* What a method leaves beside its routing. It starts zeroed, with room for the prices. */
struct outcome {
	double *prices; /* of each arc: those that gave the best bound */
	double bound;
	double *potentials;
	double step;
	unsigned iterations;
	char *fault; /* if it gave up */
};

struct method {
	/* Starts from a routing that fits and carries some traffic, and leaves its own there. */
	void (*run)(struct flows *flows, struct outcome *outcome);
	double gap; /* the defaults */
	unsigned iterations_max;
};

extern const struct method multipliers_method;
extern const struct method gallager_method;
extern const struct method potentials_method;
extern const struct method prices_method;

/* Keeps `prices` if their bound is the best yet, and returns whether `flows` is near enough. */
bool outcome_certify(struct outcome *outcome, const struct flows *flows, const double *prices);

#endif
