/* Which exits the next connections should take. */
#ifndef PROTO_UPLINK_PLACING_H
#define PROTO_UPLINK_PLACING_H

#include "proto/uplink/health.h"
#include "proto/uplink/rates.h"

/* Connections that begin together are placed before any of them shows in the load. */
#define PLACING_RANKS 8
#define EXITS_MAX 47

/* What a new connection would meet on one exit. */
struct outlook {
	double delay_us;  /* a round trip, with the queues */
	double beyond_us; /* paid once: for losses, or the price of another gateway */
	double rate_bps[DIRECTIONS];
	double load_bps[DIRECTIONS];
	unsigned flows[DIRECTIONS];
};

/* The bytes that a connection moves, from totals that fade. */
struct burst {
	double bytes[DIRECTIONS];
	double connections;
};

/* Adds what has passed since the last call. */
void burst_add(struct burst *burst, const double bytes[DIRECTIONS], double connections,
	       double span_s);

/* Adds what `health` says to an outlook that holds the operator's tier and penalty. */
void outlook_add_health(struct outlook *outlook, const struct health *health);
/* For the next connection, after `placed` others that the load does not show yet. */
double outlook_time_us(const struct outlook *outlook, const struct burst *burst, unsigned placed);

/* Updates `order`, the exit number for each of the next connections. NULL stands for no exit. */
void placing_order(const struct outlook *const outlooks[EXITS_MAX + 1], const struct burst *burst,
		   unsigned order[PLACING_RANKS]);

#endif
