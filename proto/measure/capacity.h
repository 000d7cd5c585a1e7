/* Estimates the capacity of one direction of a link from the rate that it delivers. */
#ifndef PROTO_MEASURE_CAPACITY_H
#define PROTO_MEASURE_CAPACITY_H

#include <stdbool.h>

/* A shorter delay may be scheduling latency on a busy host, and does not count as a queue. */
#define QUEUE_MIN_US 8000.0
/* The lowest estimate. No real line is slower, and it keeps a stalled link's cost finite. */
#define CAPACITY_MIN_BPS 64e3

/* What the link delivered in one interval. The rate includes packets lost to random loss. */
struct delivery {
	double span_s;
	double rate_bps;
	double queue_us; /* beyond our qdisc: the shorter of those at the start and the end */

	/* These may be left 0. */
	double last_queue_us; /* at the end */
	double jitter_us;     /* already subtracted from both queue delays */
	bool policed;	      /* a policer or a short buffer dropped packets throughout */
	bool weak;	      /* `policed` is only a guess */
	bool overflowed;      /* more was lost than random loss explains */
	bool offered; /* the rate was counted before the bottleneck, which may have dropped some */
};

/* Starts zeroed. */
struct capacity {
	double learnt_bps; /* the estimate; 0: no evidence of a capacity below the ceiling */
	double usual_bps; /* mean delivered rate over the last seconds in which the link was full */
	double aging;	  /* multiplies the estimate's growth rate while the link is unused */
	double loaded_s;  /* time under load since the link was last full */

	/* The current or most recent queue, kept so that capacity_retract() can undo its effect. */
	double revert_s;   /* time left for which the queue counts as current */
	double before_bps; /* learnt_bps before the queue formed */
	double deepest_us; /* its longest delay, jitter included */
	double first_bps;  /* the delivered rate when its delay became first_queue_us */
	double first_queue_us;
	unsigned unmoved; /* consecutive intervals with the same delay at a different rate */
};

/* A period in which the delivered rate is steady. Starts zeroed. */
struct plateau {
	double rate_bps;
	unsigned lasted;    /* intervals */
	unsigned flows;	    /* the number of flows at its start */
	unsigned crowded;   /* consecutive intervals with over 1.5 times that many flows */
	double earlier_bps; /* the rate of the last plateau that lasted PLATEAU_INTERVALS */
	bool ended;	    /* the rate has since fallen below half of earlier_bps */
};

/*
 * Detects a policer, or a modem with per-flow queues, from the rate alone, for links without loss
 * counts. Sets `policed` and `weak` in `delivery`. `flows` counts the flows with large packets.
 */
void plateau_update(struct plateau *plateau, struct delivery *delivery, unsigned flows);
/* Restores an estimate saved by an earlier process. It grows fast until it is confirmed. */
void capacity_restore(struct capacity *capacity, double capacity_bps);
/* False if the apparent queue proved to be a longer path; the estimate is then retracted. */
bool capacity_update(struct capacity *capacity, const struct delivery *delivery,
		     double ceiling_bps);
/* Whether a queue of this length at this rate is more than noise. */
bool capacity_is_queue(double queue_us, double rate_bps);
/* Whether this rate is close enough to the estimate that the link may be full. */
bool capacity_is_reached(const struct capacity *capacity, double rate_bps);
/* Restores the estimate from before the current queue, when that proves not to be a queue. */
void capacity_retract(struct capacity *capacity);

#endif
