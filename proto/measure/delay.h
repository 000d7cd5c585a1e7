/*
 * A link's base delay and the queueing delay in each direction, from the transit times of control
 * packets. The two clocks have an unknown offset, which drifts.
 */
#ifndef PROTO_MEASURE_DELAY_H
#define PROTO_MEASURE_DELAY_H

#include <stdbool.h>
#include <stdint.h>

#define JITTER_SAMPLES 16 /* some seconds of hellos */
/* So few samples miss the worst jitter, so the measured jitter is multiplied by this. */
#define JITTER_MARGIN 1.5
/* A smaller rise changes no choice of path, and is not taken into the base delay. */
#define RISE_MIN_US 1000.0

/* The load on the link when a timed packet was sent. */
enum load_level {
	LOAD_IDLE,
	LOAD_LIGHT, /* too light to cause a queue */
	LOAD_UNKNOWN,
	LOAD_QUEUED, /* drops or our own qdisc show a queue */
};

struct delay {
	bool known;
	double round_trip_us;	   /* without queues */
	double last_round_trip_us; /* the last sample, with queues */
	double queue_us;	   /* on the way out, at the last sample */
	double standing_us;	   /* the lesser of the last two */
	double jitter_us; /* apparent queueing delay when the load is too light to cause any */

	float light_us[JITTER_SAMPLES]; /* a ring of the last queue_us samples at light load */
	unsigned light_count;
	unsigned short_count; /* samples in a row that were far below the jitter */

	uint32_t base_out_us; /* the transit time out with no queue, the clocks' offset included */

	/* The current period in which the round trip has been above its base and steady. */
	uint64_t flat_since_us;
	unsigned flat_samples;
	bool stepped;		      /* it rose at once, and not gradually as a queue does */
	double earlier_round_trip_us; /* the one before the last */
	double flat_least_us, flat_most_us;

	double least_queue_us; /* since the base last expired */
	uint64_t expires_at_us;
};

/*
 * Takes the transit time of one of our packets, and of the answer. True if a rise that has so far
 * counted as a queue turns out to be a new base delay.
 */
bool delay_sample(struct delay *delay, uint64_t now_us, uint32_t out_us, uint32_t back_us,
		  enum load_level level);

/* Learns the jitter from the last sample, if the load was too light to cause its delay. */
void delay_count_jitter(struct delay *delay, enum load_level level, double known_queue_us);

/* Makes the last sample the new base delay, so that it shows no queue. */
void delay_rebase(struct delay *delay);
/* Where nothing else tells a queue from a longer path, call this after each sample. */
void delay_expire(struct delay *delay, uint64_t now_us);

#endif
