/* Estimates an uplink's capacity in each direction from its byte counters and ICMP echoes. */
#ifndef PROTO_UPLINK_RATES_H
#define PROTO_UPLINK_RATES_H

#include "proto/measure/capacity.h"
#include "proto/measure/delay.h"
#include "proto/measure/load.h"

enum {
	DOWNLOAD,
	UPLOAD,
	DIRECTIONS
};

struct rate {
	struct load load;
	struct capacity capacity;
	struct plateau plateau;
	unsigned flows; /* that are sending large packets */
	double started; /* the sum of increases in `flows` since the reader last reset it */
};

/* The timing of one echo. queue_us is the queueing delay of both directions, less the jitter. */
struct echo_timing {
	uint64_t sent_at_us;
	uint64_t arrived_at_us;
	double queue_us;
};

/* Starts zeroed. */
struct rates {
	struct rate directions[DIRECTIONS];
	struct echo_timing first; /* the echo that began the present interval */
	double standing_us;	  /* the shortest queue since then */
};

/* The counters may start again from 0. */
void rates_sample(struct rates *rates, const uint64_t bytes[DIRECTIONS],
		  const unsigned flows[DIRECTIONS], uint64_t now_us);
/* False if the echoes' delay turns out to be a longer path, and not a queue. */
bool rates_echo(struct rates *rates, struct echo_timing echo, double jitter_us);

double rates_load_bps(const struct rates *rates);
/* Whether the load could have caused a queue for an echo sent at `sent_at_us`. */
enum load_level rates_level(const struct rates *rates, uint64_t sent_at_us);
bool rates_are_idle(const struct rates *rates);
/* Whether data arrives at half of the download capacity or more. */
bool rates_are_full(const struct rates *rates);

#endif
