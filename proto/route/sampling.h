/* Counts the flows of busy destinations, by the hash buckets that they keep in use. */
#ifndef PROTO_ROUTE_SAMPLING_H
#define PROTO_ROUTE_SAMPLING_H

#include "proto/balance/flows.h"
#include "proto/token_bucket.h"

/* A destination whose mean count is below this is idle. */
#define QUIET_FLOWS 0.01F
/* The depth of the token buckets for counts and writes: it bounds the work of one round. */
#define KERNEL_BURST_US (400 * MILLISECOND_US)

struct destination;
struct router;

struct sampling {
	struct flow_size size;
	struct token_bucket counts;
	uint32_t cursor;
	bool works; /* the kernel has answered a count */
};

/* What one round of sampling found on an interface. */
struct flow_tally {
	float flows;
	unsigned destinations; /* that use it */
	unsigned counted;      /* those whose flows are known */
	bool loaded;	       /* so that all of them need counts */
};

bool sampling_is_enabled(const struct router *router);
/* Once a round: counts for a few destinations, and sums what is known for each interface. */
void sampling_take(struct router *router);
/* Whether it has been counted, and has had no flows lately. */
bool sampling_finds_quiet(const struct destination *destination);

/* Call at the start of a run. Dates the last run's writes by its end, as they may be slow. */
void sampling_date_writes(struct router *router);

#endif
