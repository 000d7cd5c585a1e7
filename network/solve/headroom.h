/* How much a network can carry under shortest paths and when balanced, and what stops it. */
#ifndef NETWORK_SOLVE_HEADROOM_H
#define NETWORK_SOLVE_HEADROOM_H

#include "network/solve/problem.h"

/*
 * All demands grow in proportion, and each stops when its paths are full. One bad link stops the
 * first demand under any routing, so later stages end when a given share of them has stopped.
 */
enum stage {
	STAGE_ALL,
	STAGE_MOST,
	STAGE_HALF,
	STAGE_COUNT,
};

extern const double stage_shares[STAGE_COUNT];

/* A link that filled. */
struct limit {
	size_t arc;
	double carried_bps; /* by the whole network, by then */
};

struct growth {
	double carried_bps[STAGE_COUNT]; /* at the end of each */
	double *load_bps;		 /* of each arc, at the end of STAGE_MOST */
	struct limit *limits;		 /* the first to fill comes first */
	size_t limit_count;
};

struct headroom {
	struct network *delivering; /* the network, with each link as wide as what it delivers */
	struct problem problem;	    /* of that */
	struct growth shortest;	    /* both are empty if the problem has no commodity */
	struct growth balanced;
};

/*
 * STAGE_ALL is within 0.1% of the truth. The rest is within a step, or for `balanced` a lower
 * bound.
 */
struct headroom headroom_find(const struct network *network, const struct solve_options *options);
void headroom_free(struct headroom *headroom);

/* What balancing adds, as a fraction of what shortest paths carry. */
static inline double headroom_gain(const struct headroom *headroom, enum stage stage)
{
	return headroom->balanced.carried_bps[stage] / headroom->shortest.carried_bps[stage] - 1;
}

#endif
