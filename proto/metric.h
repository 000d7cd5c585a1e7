/* What routers tell each other of paths and queues. */
#ifndef PROTO_METRIC_H
#define PROTO_METRIC_H

#include "lib/real.h"
#include "lib/util.h"

/* A smaller relative change of a cost is worth neither an advert nor a write to the kernel. */
#define COST_RESOLUTION 0.001
#define COST_LINK_MAX_US 5e7
/* Adverts, heights and reports have one number for both cost and rank. A step of rank adds this. */
#define COST_ADMIN_RANK_US 1e8
#define COST_DRAINED_US (ADMIN_RANK_DRAINED * COST_ADMIN_RANK_US)
#define COST_MAX_US 4e9

/*
 * What makes a path a last resort, whatever it costs. A metric counts each kind in one byte, and
 * only the paths with the least value are used, so one of a kind outweighs any number of the kinds
 * before it. A short MTU still works, so it is better than a backup. A backup is there for links
 * that fail, so it is better than a flapping link. The operator's drain is the worst.
 */
enum {
	RESORT_SHORT_MTU = 1,
	RESORT_BACKUP = 1 << 8,
	RESORT_FLAPPING = 1 << 16,
	RESORT_DRAINED = 1 << 24,
};

/* The same as an administrative rank, which is all that releases up to 0.2.0 understand. */
enum {
	ADMIN_RANK_SHORT_MTU = 1,
	ADMIN_RANK_BACKUP = 4,
	ADMIN_RANK_FLAPPING = 9,
	ADMIN_RANK_DRAINED = 10,
};

/* What it is like to send traffic along a path, or over one link. */
struct metric {
	double cost_us;	       /* INFINITY: no route */
	float stiffness_us;    /* the derivative of the cost by utilisation */
	float delay_us;	       /* that a packet would meet now, queues included */
	float spare_bps;       /* what a flow that starts now would get */
	float last_flow_bps;   /* what the last flow is worth; INFINITY unless the path is full */
	float next_flow_bps;   /* what one more would be */
	uint32_t last_resorts; /* a sum of RESORT_* */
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

/* The counts saturate, so that several of one kind never read as a worse kind. */
static inline uint32_t admin_rank_of(uint32_t last_resorts)
{
	const uint32_t drains = last_resorts / RESORT_DRAINED * ADMIN_RANK_DRAINED;
	const uint64_t backups = last_resorts / RESORT_BACKUP % 256 * (uint64_t)ADMIN_RANK_BACKUP;
	const uint64_t short_mtus = min_u64(last_resorts % 256, ADMIN_RANK_BACKUP - 1);

	if (last_resorts % RESORT_DRAINED >= RESORT_FLAPPING)
		return drains + ADMIN_RANK_FLAPPING;
	return drains + (uint32_t)min_u64(backups + short_mtus, ADMIN_RANK_FLAPPING - 1);
}

static inline double metric_total_us(const struct metric *metric)
{
	if (is_infinite(metric->cost_us))
		return INFINITY;

	/* However high it is, a cost must not read as a rank. */
	const double cost_us = lesser(metric->cost_us, COST_ADMIN_RANK_US - 1);

	if (metric->last_resorts == 0)
		return cost_us;
	return lesser(cost_us + admin_rank_of(metric->last_resorts) * COST_ADMIN_RANK_US,
		      COST_MAX_US);
}

static inline void metric_set_total(struct metric *metric, double total_us)
{
	metric->last_resorts = 0;
	metric->cost_us = total_us;
	if (total_us < COST_ADMIN_RANK_US || is_infinite(total_us))
		return;

	const uint32_t rank = (uint32_t)(total_us / COST_ADMIN_RANK_US);
	const uint32_t rest = rank % ADMIN_RANK_DRAINED;

	metric->cost_us -= rank * COST_ADMIN_RANK_US;
	metric->last_resorts =
		rank / ADMIN_RANK_DRAINED * RESORT_DRAINED +
		(rest == ADMIN_RANK_FLAPPING
			 ? RESORT_FLAPPING
			 : rest / ADMIN_RANK_BACKUP * RESORT_BACKUP + rest % ADMIN_RANK_BACKUP);
}

#endif
