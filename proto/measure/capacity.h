/* The capacity of one direction of a link, learnt from what gets through it. */
#ifndef PROTO_MEASURE_CAPACITY_H
#define PROTO_MEASURE_CAPACITY_H

#include <stdbool.h>

/* A queue is longer than the delays of a busy host. */
#define QUEUE_MIN_US 8000.0
/* No line is slower, so less traffic fills none. A stalled link's cost stays finite at it. */
#define CAPACITY_MIN_BPS 64e3

/* What got through in one interval, counting what random loss took afterwards. */
struct delivery {
	double span_s;
	double rate_bps;
	double queue_us; /* beyond our qdisc: the shorter of those at the start and the end */

	/* These may be left 0. */
	double last_queue_us; /* at the end */
	double jitter_us;     /* has been taken off the queues already */
	bool policed;	      /* a policer or a short buffer dropped packets throughout */
	bool weak;	      /* `policed` is only a guess */
	bool overflowed;      /* more was lost than random loss explains */
};

/* Starts zeroed. */
struct capacity {
	double learnt_bps; /* 0: nothing says that it is below the ceiling */
	double usual_bps;  /* the mean of its readings over the last seconds in which it was full */
	double doubt;	   /* how many times faster than usual it grows while unused */
	double loaded_s;   /* the time that it has been in use since it was last full */

	/* The present queue, or one that has only just gone. */
	double recall_s;   /* for how much longer it counts as present */
	double before_bps; /* learnt_bps when it formed */
	double deepest_us; /* with the jitter */
	double first_bps;  /* what got through when it took its present length */
	double first_queue_us;
	unsigned unmoved; /* intervals in a row in which it has not followed a change of rate */
};

/* A rate that has stayed level. Starts zeroed. */
struct plateau {
	double rate_bps;
	unsigned lasted;    /* intervals */
	unsigned flows;	    /* that reached it */
	unsigned crowded;   /* for how long there have been half as many more */
	double earlier_bps; /* of the last one that lasted */
	bool ended;	    /* the flows of that one have */
};

/*
 * Where the losses of data are not counted, only the rate can show a policer, or a modem with a
 * queue for each flow. Sets `policed` and `weak`, given the number of flows with large packets.
 */
void plateau_update(struct plateau *plateau, struct delivery *delivery, unsigned flows);
/* Takes an estimate from an earlier process. It ages fast unless it is confirmed. */
void capacity_restore(struct capacity *capacity, double capacity_bps);
/* False if the queue has turned out to be a longer path. What it taught is then taken back. */
bool capacity_update(struct capacity *capacity, const struct delivery *delivery,
		     double ceiling_bps);
/* Whether a queue of this length at this rate is more than noise. */
bool capacity_is_queue(double queue_us, double rate_bps);
/* Whether getting this rate through may have filled the link. */
bool capacity_is_reached(const struct capacity *capacity, double rate_bps);
/* Takes back what the present queue taught, as it was none. */
void capacity_retract(struct capacity *capacity);

#endif
