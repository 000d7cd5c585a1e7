/* The metric of an exit, and which exits the next connections should take. */
#ifndef PROTO_UPLINK_PLACING_H
#define PROTO_UPLINK_PLACING_H

#include "proto/metric.h"
#include "proto/uplink/health.h"
#include "proto/uplink/rates.h"

/* Connections that start together do not show in the load yet, so this many are placed ahead. */
#define PLACING_RANKS 8
/* The 64 values of the mark, less two scopes of ranks and one for the router's own connections. */
#define EXITS_MAX 47

/* Totals that decay, from which the size of a usual connection follows. */
struct connection_size {
	double bytes[DIRECTIONS];
	double connections;
	double large_flows; /* the times that a flow has begun to send large packets */
};

/* Adds what has passed in one second. */
void connection_size_add(struct connection_size *size, const struct connection_size *more);

struct exit_estimate {
	const struct rates *rates;
	const double *capacity_bps; /* to assume in each direction; never 0 */
	const struct health *health;
	double penalty_us; /* added to the round trip */
	double beyond_us;  /* the time that a connection takes behind a gateway */
};

/* Its cost is the time that a usual connection would take. */
struct metric exit_metric(const struct exit_estimate *estimate, const struct connection_size *size);

/* Updates `order`, the exit number for each of the next connections. NULL stands for no exit. */
void placing_order(const struct metric *const metrics[EXITS_MAX + 1],
		   const struct connection_size *size, unsigned order[PLACING_RANKS]);

#endif
