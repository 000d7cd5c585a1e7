/*
 * A link's base delay and the queueing delay in each direction, from the transit times of control
 * packets. The two clocks have an unknown offset, which drifts.
 */
#ifndef PROTO_MEASURE_DELAY_H
#define PROTO_MEASURE_DELAY_H

#include <stdbool.h>
#include <stdint.h>

#define JITTER_SAMPLES 16 /* some seconds of hellos */
/* So few samples do not show the worst jitter, which is taken to be this much longer. */
#define JITTER_MARGIN 1.5

/* What is known of the load that a timed packet met. */
enum load_level {
	LOAD_IDLE,
	LOAD_LIGHT, /* too light to cause a queue */
	LOAD_UNKNOWN,
	LOAD_QUEUED, /* drops or our own qdisc show a queue */
};

struct delay {
	bool known;
	double round_trip_us;	   /* without queues */
	double last_round_trip_us; /* with them */
	double queue_us;	   /* on the way out, at the last sample */
	double standing_us;	   /* the lesser of the last two */
	double jitter_us; /* how much of a queue there seems to be with no load to make one */

	float calm_us[JITTER_SAMPLES]; /* a ring of the last such queues */
	unsigned calm_count;

	uint32_t base_out_us; /* the transit time out with no queue, the clocks' offset included */

	/* The stretch of time in which the round trip has been raised and flat. */
	uint64_t flat_since_us;
	unsigned flat_samples;
	bool stepped;		      /* it rose at once, and not gradually as a queue does */
	double earlier_round_trip_us; /* the one before the last */
	double flat_least_us, flat_most_us;
};

/*
 * Takes the transit time of one of our packets, and of the answer. True if a rise that has so far
 * counted as a queue turns out to be a new base delay.
 */
bool delay_sample(struct delay *delay, uint64_t now_us, uint32_t out_us, uint32_t back_us,
		  enum load_level level);

/* Learns the jitter from the last sample, if the load was too light to cause its delay. */
void delay_count_jitter(struct delay *delay, enum load_level level, double known_queue_us);

/* Takes the last sample for one with no queue. */
void delay_rebase(struct delay *delay);

#endif
