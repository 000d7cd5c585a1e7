/*
 * The label guard, which keeps forwarding free of loops under every algorithm. A router forwards
 * only to neighbours whose label is below its own, and its own only ever goes down.
 */
#ifndef PROTO_ROUTE_LABEL_H
#define PROTO_ROUTE_LABEL_H

#include "proto/wire/wire.h"

struct guard {
	bool has_label; /* without one, a router is above all others and nobody forwards to it */
	struct label label;
	uint32_t want; /* the newest epoch asked for or heard of */
};

bool label_below(struct label a, struct label b);

bool guard_allows(const struct guard *guard, struct label neighbor);

/* Raises `want` to an epoch that a neighbour has or wants. True if it rose. */
bool guard_hear(struct guard *guard, uint32_t epoch);

/*
 * Lowers the label as far as cost and next hops permit; `highest` is the highest of their labels.
 * The kernel must have confirmed those next hops first. True if the label moved.
 */
bool guard_lower(struct guard *guard, struct label highest, double cost_us);

/*
 * Takes the lowest label of the newest epoch. A sink always has that. For any other router
 * it forbids every neighbour until a newer epoch comes. True if the label moved.
 */
bool guard_ground(struct guard *guard);

/* Asks for the epoch in which a forbidden neighbour could be used. True if `want` rose. */
bool guard_ask(struct guard *guard, struct label neighbor);

#endif
