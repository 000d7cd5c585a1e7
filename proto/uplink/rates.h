/* An uplink's load and rate in each direction, from its counters and the queue that echoes meet. */
#ifndef PROTO_UPLINK_RATES_H
#define PROTO_UPLINK_RATES_H

#include <stdbool.h>

#include "lib/util.h"

enum {
	DOWNLOAD,
	UPLOAD,
	DIRECTIONS
};

struct rate {
	double load_bps;
	unsigned flows;	   /* that are moving data */
	double limit_bps;  /* what it carried when it was last full; 0: it has never been */
	double record_bps; /* the most that it has carried */

	uint64_t bytes;
	uint64_t window_bytes; /* the counter when the window began */
	unsigned window_flows; /* the fewest since then */
	double steady_bps;     /* over several windows */
	double queued_bps;     /* of a window with a queue throughout, until the next echo */
	uint64_t full_at_us;

	/* A level of load, and the fewest flows that have reached it. */
	double level_bps;
	unsigned level_flows;
	unsigned crowded_windows;
};

struct rates {
	struct rate directions[DIRECTIONS];
	uint64_t sampled_at_us; /* 0: never */
	uint64_t window_at_us;
	double queue_us;    /* at the last echo */
	double standing_us; /* the least in this window */
	bool echoed;	    /* in this window */
};

/* One direction, as the rest of the program sees it. */
struct rate_estimate {
	double capacity_bps; /* 0: not known */
	double peak_bps;     /* the most that it has carried */
	double load_bps;
	unsigned flows;
};

struct rate_estimate rates_estimate(const struct rates *rates, size_t direction);
/* Takes the capacity that an earlier process learnt. */
void rates_restore(struct rates *rates, size_t direction, double capacity_bps);
/* The next sample is of another interface. */
void rates_reset_counters(struct rates *rates);
/* For each echo reply, with the jitter of the idle uplink. */
void rates_echo(struct rates *rates, double queue_us, double jitter_us);
/* The counters may start again from 0. */
void rates_sample(struct rates *rates, const uint64_t bytes[DIRECTIONS],
		  const unsigned flows[DIRECTIONS], uint64_t now_us);

double rates_load_bps(const struct rates *rates);
bool rates_are_idle(const struct rates *rates);
/* Data arrives at a good part of the most that ever did. */
bool rates_are_full(const struct rates *rates);

/*
 * What to expect of a direction. One that has never been full is taken to match `best_bps`, the
 * best of its peers, so that it gets the traffic that will tell. `ceiling_bps` may be 0.
 */
double rates_expected_bps(const struct rates *rates, size_t direction, double best_bps,
			  double ceiling_bps);

#endif
