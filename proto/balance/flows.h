/* Estimates the number of flows from hash buckets, and how much a flow sends at once. */
#ifndef PROTO_BALANCE_FLOWS_H
#define PROTO_BALANCE_FLOWS_H

#include "proto/router.h"

/* A flow that pauses for this long has ended: far longer than a TCP flow waits for its window. */
#define FLOW_IDLE_US (200 * MILLISECOND_US)
/* TCP's initial window. Flows that send less at once overflow no link, and are not placed. */
#define FIRST_WINDOW_BYTES 15000.0
/* The memory of every mean of flow counts: some tens of transfers, whose sizes differ widely. */
#define MEAN_SAMPLES 30

/* Means over the last seconds. Starts zeroed. */
struct flow_size {
	double bytes;
	double flows;
	bool whole; /* single flows are large enough to be placed */
};

/* The mean number of flows in a bucket that is in use. Hash collisions make it exceed 1. */
double flows_per_bucket(uint32_t used, uint32_t buckets);

/* Takes the load and the flows of the loaded links in one round. */
void flow_size_observe(struct flow_size *size, double load_bps, double flows);
/* What a flow sends within FLOW_IDLE_US. */
double flow_size_bytes(const struct flow_size *size);

#endif
