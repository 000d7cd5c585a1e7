/* An interface's offered load, backlog and drops in each round, from its counters. */
#ifndef PROTO_MEASURE_LOAD_H
#define PROTO_MEASURE_LOAD_H

#include "proto/router.h"

/* Over a second of history, at four samples in each round of 100 ms. */
#define LOAD_HISTORY 48
/* Time constant of mean_bps: longer than most transfers and pauses, so it spans several. */
#define LOAD_MEAN_US 3000000
/* Over a shorter time, the burst that a shaper allows would be mistaken for its rate. */
#define RATE_SPAN_MIN_US (40 * MILLISECOND_US)

struct load_point {
	uint64_t at_us;
	uint64_t sent_bytes;
};

struct load {
	/* Results of the last round. */
	double offered_bps; /* smoothed */
	double recent_bps;  /* not smoothed */
	double sent_bps;    /* what left the qdisc */
	double record_bps;  /* the highest sent_bps so far */
	double noise_bps;   /* standard deviation of offered_bps that chance alone explains */
	double loss;	    /* fraction dropped or marked */
	double packet_bytes;
	double backlog_bytes;	     /* mean */
	double backlog_square_bytes; /* mean of the squares */
	double standing_bytes;	     /* minimum */
	double peak_bytes;
	uint64_t data_packets; /* running total, without control packets */
	bool busy;
	uint64_t busy_at_us; /* when it last had traffic */

	double present_bps; /* sent, over the last few samples */
	double mean_bps;    /* sent, over the last few seconds */

	/* Some drivers bring their counters up to date only every few seconds. */
	bool sent_lags;
	bool received_lags;
	double sent_stalls, received_stalls; /* fraction of recent samples with a stale counter */
	uint64_t sent_at_us;		     /* when we last sent a control packet */
	uint64_t heard_at_us;		     /* when one last arrived */
	uint64_t looked_at_us, looked_received_bytes;

	struct load_point history[LOAD_HISTORY]; /* a ring of the last samples */
	size_t history_count;			 /* samples added, including overwritten ones */

	/* The round so far. */
	uint64_t control_bytes; /* the sender adds its packets here, with their headers */
	uint64_t control_packets;
	struct link_counters first, last;
	uint64_t first_at_us, last_at_us;
	unsigned samples;
	double sum_bytes, sum_square_bytes, least_bytes, most_bytes;
	double variance; /* of recent_bps */
	bool started;
};

void load_sample(struct load *load, uint64_t now_us, const struct link_counters *counters);
void load_end_round(struct load *load, double bandwidth_bps);

/* The mean rate sent between two times, as far as the samples reach. */
double load_rate_bps(const struct load *load, uint64_t since_us, uint64_t until_us);
/* Whether the rate sent, from shortly before `at_us` until now, is too low to cause a queue. */
bool load_is_light(const struct load *load, uint64_t at_us);
/* The highest rate sent since `since_us`, over any window of `samples` sampling intervals. */
double load_peak_bps(const struct load *load, uint64_t since_us, size_t samples);
/*
 * Models a queue beyond the qdisc that drains at `rate_bps` and had a delay of `queue_us` at
 * `since_us`. Returns its delay at the last sample.
 */
double load_queue_us(const struct load *load, double rate_bps, uint64_t since_us, double queue_us);
/*
 * A lower bound on that queue's drain rate, given its delay `queue_us` at `until_us`, when the
 * counter read `sent_bytes`. The bound is exact if the queue formed after `since_us`.
 */
double load_least_rate_bps(const struct load *load, uint64_t since_us, uint64_t until_us,
			   uint64_t sent_bytes, double queue_us);
/* Takes a rate into `record_bps`. */
void load_record(struct load *load, double rate_bps, double busy_s);

#endif
