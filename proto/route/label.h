/*
 * The label guard: a feasibility condition, like Babel's, that prevents forwarding loops. A router
 * has one label for each destination: an epoch (a sequence number that the destination raises on
 * request) and a height (about the router's lowest cost in that epoch). A label is below another if
 * its epoch is newer, or if the epochs are equal and its height is smaller. A router forwards only
 * to neighbours whose label is below its own, and never raises its own label.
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

/* Raises `want` to an epoch that a neighbour advertises or requests. True if it rose. */
bool guard_hear(struct guard *guard, uint32_t epoch);

/*
 * Lowers our height towards `cost_us`, but keeps the label above `highest`, the highest label of
 * our next hops. The kernel must have confirmed those next hops first. True if the label changed.
 */
bool guard_lower(struct guard *guard, struct label highest, double cost_us);

/*
 * Sets the label to height 0 in epoch `want`, as the destination itself (a sink) does. Any other
 * router can then use no neighbour until a newer epoch starts. True if the label changed.
 */
bool guard_ground(struct guard *guard);

/* Requests a new epoch, so that a neighbour not below us can be used. True if `want` rose. */
bool guard_ask(struct guard *guard, struct label neighbor);

#endif
