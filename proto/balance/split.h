/*
 * How a destination's traffic is split over its next hops. There are two modes. In weighted mode
 * the kernel's weights spread all flows. While flows are placed, one next hop at a time gets all
 * new flows, and running flows stay where they are.
 */
#ifndef PROTO_BALANCE_SPLIT_H
#define PROTO_BALANCE_SPLIT_H

#include "proto/algorithms/algorithm.h"

/* One next hop's part. Starts zeroed. Only split.c writes it, as scripts/check-includes checks. */
struct share {
	bool member;	/* it belongs in the kernel's group */
	double target;	/* its part of new flows; 0 or 1 while flows are placed */
	double carried; /* its part of the traffic: the target, or a mean of the flow counts */
	float flows;	/* at the last count */
};

/* While flows are placed. */
static inline bool share_takes_new_flows(const struct share *share)
{
	return share->target > 0;
}

/* The weight to give the kernel, before the group's weights are made to add up. 0: leave it out. */
uint16_t share_weight(const struct share *share, bool placed);

/* Removes the members that may not stay, adds `best` if it is needed, and normalises the rest. */
void split_repair(const struct router_params *params, struct candidates candidates, size_t best,
		  bool placed);
/* The metric to advertise: that of the paths in use, averaged by their shares. */
struct metric split_metric(const struct router_params *params, struct candidates candidates);

/* These two must be followed by split_repair(), unless no member is left. */
void share_remove(struct share *share);
void share_restore(struct share *share, uint16_t saved_weight, bool placed);

/* Weighted mode: moves a part of the destination's traffic, at most all that `from` has. */
void share_move(struct share *from, struct share *to, double part);

/* Call for every next hop when the mode changes, with the flows of all members. */
void share_set_mode(struct share *share, bool placed, float total_flows);

/* Gives all new flows to `best`, which may be NO_SLOT. */
void split_place(struct candidates candidates, size_t best);
/* Makes it a member, before running flows are moved to it. */
void share_join(struct share *share);
/* Corrects the counts after the kernel has moved running flows. */
void share_move_flows(struct share *from, struct share *to, unsigned flows);

void share_set_flows(struct share *share, float flows);
/* While flows are placed: adds a sample to `carried`, a moving mean over that many samples. */
void share_follow(struct share *share, double part_of_flows, unsigned samples);

#endif
