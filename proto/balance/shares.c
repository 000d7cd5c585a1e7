/* The shares that a change of candidates forces, and what the shares add up to for a neighbour. */
#include "proto/balance/shares.h"

/* A write to the kernel that moves no traffic must gain this part of the cost. */
#define IDLE_GAIN 0.001
/* A hop that gets no flows leaves the group after some times this many counts. */
#define FOLLOW_ROUNDS 20

static bool keeps_share(const struct router_params *params, struct candidates candidates,
			size_t slot, size_t best, bool placed)
{
	const struct candidate *candidate = &candidates.at[slot];

	if (!candidate_is_open(candidate))
		return false;
	if (algorithm_of(params)->splits_evenly)
		return candidate->rank_us == candidates.at[best].rank_us;
	/* Routers with no traffic must optimise too, and can do it in one go. */
	return placed || candidate->link->busy || path_is_full(&candidate->path) ||
	       candidate->rank_us - candidates.at[best].rank_us <=
		       IDLE_GAIN * candidate->path.cost_us;
}

void shares_repair(const struct router_params *params, struct candidates candidates, size_t best,
		   bool placed)
{
	const bool evenly = algorithm_of(params)->splits_evenly;
	double total = 0;
	size_t count = 0;

	for (size_t slot = 0; slot < candidates.count; slot++) {
		struct share *share = candidates.at[slot].share;

		if (placed && slot == best)
			share->fraction = fmax(share->fraction, 1.0 / WEIGHT_TOTAL);
		if (share->fraction == 0 && !evenly)
			continue;
		if (best == NO_SLOT || count == NEXTHOPS_MAX ||
		    !keeps_share(params, candidates, slot, best, placed))
			share->fraction = 0;
		else if (evenly)
			share->fraction = 1;
		total += share->fraction;
		count += share->fraction > 0;
	}
	if (count == 0 && best != NO_SLOT)
		candidates.at[best].share->fraction = 1;
	for (size_t slot = 0; count > 0 && total != 1 && slot < candidates.count; slot++)
		candidates.at[slot].share->fraction /= total;
}

void shares_follow(struct share *share, double flows_in_all)
{
	share->fraction += (share->flows / flows_in_all - share->fraction) / FOLLOW_ROUNDS;
	if (share->fraction < 0.5 / WEIGHT_TOTAL)
		share->fraction = share->flows > 0 ? 1.0 / WEIGHT_TOTAL : 0;
}

static float inverse_bps(double s_per_bit)
{
	return s_per_bit > 1e-15 ? (float)(1 / s_per_bit) : INFINITY;
}

/* The rates have a harmonic mean, by a flow's chance of each path. */
struct metric shares_metric(const struct router_params *params, struct candidates candidates,
			    bool placed)
{
	double cost_us = 0, least_us = INFINITY, stiffness_us = 0, delay_us = 0, per_spare = 0,
	       per_last = 0, per_next = 0;
	unsigned admin_rank = 0;

	/* Most destinations have one next hop, and the divisions are dear without an FPU. */
	for (size_t slot = 0; !algorithm_of(params)->advertises_least && slot < candidates.count;
	     slot++)
		if (candidates.at[slot].share->fraction == 1)
			return candidates.at[slot].path;
	for (size_t slot = 0; slot < candidates.count; slot++) {
		const struct candidate *candidate = &candidates.at[slot];
		const double share = candidates.at[slot].share->fraction;
		const double chance = placed ? candidate->share->takes_new : share;

		if (candidate_is_open(candidate))
			least_us = fmin(least_us, candidate->path.cost_us);
		if (share == 0)
			continue;
		admin_rank = candidate->path.admin_rank;
		cost_us += share * candidate->path.cost_us;
		stiffness_us += share * candidate->path.stiffness_us;
		per_last += share / fmax(candidate->path.last_flow_bps, 1);
		delay_us += chance * candidate->path.delay_us;
		per_spare += chance / fmax(candidate->path.spare_bps, 1);
		per_next += share / fmax(candidate->path.next_flow_bps, 1);
	}
	return (struct metric){
		.cost_us = algorithm_of(params)->advertises_least ? least_us : cost_us,
		.stiffness_us = (float)stiffness_us,
		.delay_us = (float)delay_us,
		.spare_bps = inverse_bps(per_spare),
		.last_flow_bps = inverse_bps(per_last),
		.next_flow_bps = inverse_bps(per_next),
		.admin_rank = admin_rank,
	};
}
