/* When a demand sends its packets: at a constant rate, as a Poisson process, or in bursts. */
#ifndef NETWORK_SOURCE_H
#define NETWORK_SOURCE_H

#include "network/network.h"

struct source {
	const struct network_demand *demand;
	uint64_t random; /* its own, so that every algorithm is offered the same packets */
	uint64_t rate_bps;
	double next_ns; /* fractional, or rounding would change a fast source's rate */
	double burst_end_ns;
};

/* Both return when the next packet is due, or NEVER_NS. */
uint64_t source_set_rate(struct source *source, uint64_t rate_bps, uint64_t now_ns);
uint64_t source_advance(struct source *source);

#endif
