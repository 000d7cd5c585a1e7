/* Detects from IP's counters that the kernel drops the transit traffic of one address family. */
#ifndef PROTO_MONITOR_DROPS_H
#define PROTO_MONITOR_DROPS_H

#include "lib/util.h"
#include "proto/measure/liveness.h"

#define DROP_FAMILIES 2 /* IPv4, then IPv6 */
/* Fewer packets prove nothing. */
#define DROPPED_MIN 10
/* How often to sample while drops are suspected. */
#define DROP_SAMPLE_US (200 * MILLISECOND_US)

/* The counters are running totals of packets, and may wrap. */
struct drop_sample {
	uint64_t at_us;
	struct {
		uint64_t delivered, forwarded;
		uint64_t dropped; /* received, and neither delivered nor forwarded */
		bool explained;	  /* drops are intended, or their cause is known already */
	} families[DROP_FAMILIES];
	uint64_t arrivals;	  /* on the routing links */
	uint64_t control_packets; /* ours; they are among the arrivals and the deliveries */
	size_t neighbors;
};

struct drop_family {
	struct drop_sample first; /* of a run of samples with drops; at_us is 0 if there is none */
	uint64_t dropped_at_us;
	bool confirmed; /* transit traffic should keep away */
};

/* Starts zeroed. */
struct drops {
	struct drop_sample last;
	struct drop_family families[DROP_FAMILIES];
	struct hold_down hold;
};

void drops_sample(struct drops *drops, const struct drop_sample *sample);
/* Lets traffic try again once the hold-down is over, or the host's filters have changed. */
void drops_expire(struct drops *drops, bool policy_changed, uint64_t now_us);
/* When the latest run of samples with drops began; 0 if none is under way. */
uint64_t drops_suspected_since_us(const struct drops *drops);

static inline bool drops_confirmed(const struct drops *drops)
{
	return drops->families[0].confirmed || drops->families[1].confirmed;
}

/* Counters that are read one after the other can seem to go back a little. That counts as 0. */
static inline uint64_t counter_growth(uint64_t before, uint64_t after)
{
	return after - before < UINT64_C(1) << 31 ? after - before : 0;
}

#endif
