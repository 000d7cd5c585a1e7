/* What routers tell each other of paths and queues. */
#ifndef PROTO_METRIC_H
#define PROTO_METRIC_H

#include "lib/real.h"

#define COST_LINK_MAX_US 5e7
/* Adverts, heights and reports have one number for cost and admin_rank: each step adds this. */
#define COST_ADMIN_RANK_US 1e8
#define COST_DRAINED_US (ADMIN_RANK_DRAINED * COST_ADMIN_RANK_US)
#define COST_MAX_US 4e9

/*
 * What makes a path a last resort, whatever it costs. They add up along it, and only paths of the
 * least sum are used. A short MTU still works, so it comes before a backup. A backup is there for
 * links that fail, so it comes before one that keeps failing. The operator's drain comes last.
 */
enum {
	ADMIN_RANK_SHORT_MTU = 1,
	ADMIN_RANK_BACKUP = 4,
	ADMIN_RANK_FLAPPING = 9,
	ADMIN_RANK_DRAINED = 10,
};

/* What it is like to send traffic along a path, or over one link. */
struct metric {
	double cost_us;	     /* INFINITY: no route */
	float stiffness_us;  /* the derivative of the cost by utilisation */
	float delay_us;	     /* that a packet would meet now, queues included */
	float spare_bps;     /* what a flow that starts now would get */
	float last_flow_bps; /* what the last flow is worth; INFINITY unless the path is full */
	float next_flow_bps; /* what one more would be */
	unsigned admin_rank;
};

struct potential {
	double spread_us;     /* what the sender's queues add to links towards it */
	double least_cost_us; /* of the sender's links */
	double own_us;
};

static inline bool path_is_full(const struct metric *path)
{
	return path->last_flow_bps < INFINITY;
}

static inline double metric_total_us(const struct metric *metric)
{
	if (is_infinite(metric->cost_us))
		return INFINITY;

	/* However high, a cost must not pass for admin_rank. */
	const double cost_us = lesser(metric->cost_us, COST_ADMIN_RANK_US - 1);

	if (metric->admin_rank == 0)
		return cost_us;
	return lesser(cost_us + metric->admin_rank * COST_ADMIN_RANK_US, COST_MAX_US);
}

static inline void metric_set_total(struct metric *metric, double total_us)
{
	metric->admin_rank = 0;
	metric->cost_us = total_us;
	if (total_us < COST_ADMIN_RANK_US || is_infinite(total_us))
		return;
	metric->admin_rank = (unsigned)(total_us / COST_ADMIN_RANK_US);
	metric->cost_us -= metric->admin_rank * COST_ADMIN_RANK_US;
}

#endif
