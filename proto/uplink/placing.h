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

/* Bytes and connections, as totals that decay. Their ratio is the size of a usual connection. */
struct burst {
	double bytes[DIRECTIONS];
	double connections;
};

/* Adds what has passed since the last call. */
void burst_add(struct burst *burst, const double bytes[DIRECTIONS], double connections,
	       double span_s);
/* Of a usual connection, both directions together. */
double burst_bytes(const struct burst *burst);

struct exit_estimate {
	struct rate_estimate directions[DIRECTIONS]; /* with the capacity to assume, never 0 */
	const struct health *health;
	double penalty_us; /* added to the round trip */
	double beyond_us;  /* the time that a connection takes behind a gateway */
};

/* Its cost is the time that a usual connection would take. */
struct metric exit_metric(const struct exit_estimate *estimate, const struct burst *burst);

/* Updates `order`, the exit number for each of the next connections. NULL stands for no exit. */
void placing_order(const struct metric *const metrics[EXITS_MAX + 1], const struct burst *burst,
		   unsigned order[PLACING_RANKS]);

#endif
