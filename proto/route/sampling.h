/* Counts the flows of busy destinations, by the hash buckets that they keep in use. */
#ifndef PROTO_ROUTE_SAMPLING_H
#define PROTO_ROUTE_SAMPLING_H

#include "proto/balance/flows.h"

/* The mean count below which a destination has gone quiet. */
#define QUIET_FLOWS 0.01F
/* Of the counts and writes that the kernel can afford, this much may be saved up. */
#define SAVED_S 0.4

struct destination;
struct router;

struct sampling {
	struct flow_size size;
	uint32_t cursor;
	double counts; /* that the kernel may still be asked for */
	bool works;    /* it has answered one */
};

bool sampling_is_enabled(const struct router *router);
/* Once a round: counts for a few destinations, and sums what is known for each interface. */
void sampling_take(struct router *router, double span_s);
/* Whether it has been counted, and has had no flows lately. */
bool sampling_finds_quiet(const struct destination *destination);

/* A write may have taken long, and a count must not reach back to it. Call at the next run. */
void sampling_date_writes(struct router *router);

#endif
