/* What an algorithm decides: the cost of a link, and how next hops compare. One file each. */
#ifndef PROTO_ALGORITHMS_ALGORITHM_H
#define PROTO_ALGORITHMS_ALGORITHM_H

#include "proto/measure/link.h"

/* Past this utilisation a cost goes on as a straight line, so that overload has a finite one. */
#define KNEE_UTILIZATION 0.95

/* A link's cost, and its derivative by utilisation. */
struct link_cost {
	double cost_us;
	double stiffness_us;
};

/* What the algorithms remember of one link. Starts zeroed, but for `link`. */
struct cost_state {
	const struct link_state *link;
	struct potential heard; /* the neighbour's */
	double potential_us;	/* P_vu */
	double last_queue_us;	/* a round ago */
	double queue_told_us;	/* q_vu when it last caused an update */
	double priced_load_bps; /* dual: F(z) */
	double mean_queue_cost; /* quadratic, in bursts */
};

/* And of the router as a whole. */
struct potentials {
	struct potential ours;
	double spread_told_us;
	double alpha;
	bool choices_changed;
};

/* One neighbour as a way to one destination, as things stand. */
struct candidate {
	const struct link_state *link;
	const struct cost_state *cost_state;
	struct share *share;
	struct step_state *step;
	double link_flows; /* of all destinations; NAN: not known */

	enum hop_status status; /* HOP_IN_USE for any that may be used */
	unsigned tier;		/* a higher one is used only for want of a lower */
	struct metric path;
	double rank_us;	     /* what the algorithm compares: less is better */
	double stiffness_us; /* of the rank */
	double noise_us;     /* likewise; the step works it out */
};

/* One for each neighbour, by its slot. */
struct candidates {
	struct candidate *at;
	size_t count;
};

#define NO_SLOT SIZE_MAX

static inline bool candidate_is_open(const struct candidate *candidate)
{
	return candidate->status == HOP_IN_USE;
}

struct algorithm {
	const char *name;
	unsigned uses;
	double default_alpha;

	/* Once a round, for one that keeps state in the link. May be NULL. */
	void (*observe)(const struct router_params *params, struct cost_state *cost_state);
	struct link_cost (*cost)(const struct router_params *params,
				 const struct cost_state *cost_state);
	/* May change the ranks, which start as the paths' costs. May be NULL. */
	void (*rank)(const struct router_params *params, const struct potentials *potentials,
		     struct candidates candidates);

	bool advertises_least; /* the cost of the best path, and not the mean over those in use */
	bool steers_by_queue;  /* and not by load, so its costs lag behind a move */
	bool splits_evenly;    /* over the hops of the least rank, with no step */
};

extern const struct algorithm gallager_algorithm;
extern const struct algorithm potential_algorithm;
extern const struct algorithm dual_algorithm;
extern const struct algorithm quadratic_algorithm;
extern const struct algorithm shortest_algorithm;

const struct algorithm *algorithm_of(const struct router_params *params);

/* Whether load has any say in the routes. */
bool algorithm_balances(const struct router_params *params);

/* The interface's `cost`, or else the link's delay when idle. */
struct link_cost shortest_cost(const struct router_params *params,
			       const struct cost_state *cost_state);

/*
 * Under every algorithm, once a round, with the links that are up and the cost of the dearest
 * destination. True if neighbours should hear the result at once.
 */
bool potentials_update(struct potentials *potentials, const struct router_params *params,
		       struct cost_state *const *links, size_t count, double diameter_us);
/* How fast P_vu grows with utilisation: what a round of overload adds to the queue. */
double potential_stiffness_us(const struct router_params *params);

#endif
