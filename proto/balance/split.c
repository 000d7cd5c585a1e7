/* The only file that writes a struct share. split.h describes the two modes. */
#include "proto/balance/split.h"

/* One hash bucket. */
#define SHARE_MIN (1.0 / WEIGHT_TOTAL)

/* While flows are placed, only split_place() sets the target. */
static void share_set(struct share *share, double part, bool placed)
{
	share->member = part > 0;
	share->carried = part;
	if (!placed)
		share->target = part;
}

uint16_t share_weight(const struct share *share, bool placed)
{
	const uint16_t weight = (uint16_t)(share->target * WEIGHT_TOTAL + 0.5);

	/* A member must stay in the group, or the kernel would move its running flows. */
	return !share->member ? 0 : placed && weight == 0 ? 1 : weight;
}

void share_remove(struct share *share)
{
	share_set(share, 0, false);
}

void share_restore(struct share *share, uint16_t saved_weight, bool placed)
{
	share_set(share, saved_weight * SHARE_MIN, placed);
}

void share_move(struct share *from, struct share *to, double part)
{
	const double moved = fmin(from->target, part);

	share_set(from, from->target - moved, false);
	share_set(to, to->target + moved, false);
}

void share_set_mode(struct share *share, bool placed, float total_flows)
{
	/* The weights must match where the flows are, so the mean counts only as one more flow. */
	if (!placed && share->member)
		share_set(share, (share->carried + share->flows) / (1 + total_flows), false);
	else
		share->target = 0;
}

void split_place(struct candidates candidates, size_t best)
{
	for (size_t slot = 0; slot < candidates.count; slot++)
		candidates.at[slot].share->target = slot == best;
}

void share_join(struct share *share)
{
	share_set(share, fmax(share->carried, SHARE_MIN), true);
}

void share_move_flows(struct share *from, struct share *to, unsigned flows)
{
	from->flows = fmaxf(from->flows - (float)flows, 0);
	to->flows += (float)flows;
}

void share_set_flows(struct share *share, float flows)
{
	share->flows = flows;
}

void share_follow(struct share *share, double part_of_flows, unsigned samples)
{
	const double part = share->carried + (part_of_flows - share->carried) / samples;
	const bool needed = share->flows > 0 || part_of_flows > 0 || share_takes_new_flows(share);

	/* A share that rounds to no bucket leaves the group, unless it has flows or gets them. */
	share_set(share, part >= SHARE_MIN / 2 ? part : needed ? SHARE_MIN : 0, true);
}

static bool may_stay(const struct router_params *params, struct candidates candidates, size_t slot,
		     size_t best, bool placed)
{
	const struct candidate *candidate = &candidates.at[slot];

	if (!candidate_is_open(candidate))
		return false;
	if (algorithm_of(params)->splits_evenly)
		return candidate->rank_us == candidates.at[best].rank_us;
	/* The law takes no steps on an idle link, so a dearer hop that stays idle is dropped. */
	return placed || candidate->link->recently_busy || path_is_full(&candidate->path) ||
	       candidate->rank_us - candidates.at[best].rank_us <=
		       COST_RESOLUTION * candidate->path.cost_us;
}

void split_repair(const struct router_params *params, struct candidates candidates, size_t best,
		  bool placed)
{
	const bool evenly = algorithm_of(params)->splits_evenly;
	double total = 0;
	size_t count = 0;

	if (placed && best != NO_SLOT)
		share_join(candidates.at[best].share);
	for (size_t slot = 0; slot < candidates.count; slot++) {
		struct share *share = candidates.at[slot].share;

		if (!share->member && !evenly)
			continue;
		if (best == NO_SLOT || count == NEXTHOPS_MAX ||
		    !may_stay(params, candidates, slot, best, placed))
			share_remove(share);
		else if (evenly)
			share_set(share, 1, placed);
		total += share->carried;
		count += share->member;
	}
	if (count == 0 && best != NO_SLOT)
		share_set(candidates.at[best].share, 1, placed);
	for (size_t slot = 0; count > 0 && total != 1 && slot < candidates.count; slot++)
		share_set(candidates.at[slot].share, candidates.at[slot].share->carried / total,
			  placed);
}

static float inverse_bps(double s_per_bit)
{
	return s_per_bit > 1e-15 ? (float)(1 / s_per_bit) : INFINITY;
}

/* Rates take a harmonic mean. What a new flow would meet is averaged by the targets. */
struct metric split_metric(const struct router_params *params, struct candidates candidates)
{
	double cost_us = 0, least_us = INFINITY, stiffness_us = 0, delay_us = 0, per_spare = 0,
	       per_last = 0, per_next = 0;
	unsigned last_resorts = 0;

	/* Most destinations have one next hop, and the divisions are slow without an FPU. */
	for (size_t slot = 0; !algorithm_of(params)->advertises_least && slot < candidates.count;
	     slot++)
		if (candidates.at[slot].share->carried == 1)
			return candidates.at[slot].path;
	for (size_t slot = 0; slot < candidates.count; slot++) {
		const struct candidate *candidate = &candidates.at[slot];
		const struct share *share = candidate->share;

		if (candidate_is_open(candidate))
			least_us = fmin(least_us, candidate->path.cost_us);
		if (!share->member)
			continue;
		last_resorts = candidate->path.last_resorts;
		cost_us += share->carried * candidate->path.cost_us;
		stiffness_us += share->carried * candidate->path.stiffness_us;
		per_last += share->carried / fmax(candidate->path.last_flow_bps, 1);
		per_next += share->target / fmax(candidate->path.next_flow_bps, 1);
		delay_us += share->target * candidate->path.delay_us;
		per_spare += share->target / fmax(candidate->path.spare_bps, 1);
	}
	return (struct metric){
		.cost_us = algorithm_of(params)->advertises_least ? least_us : cost_us,
		.stiffness_us = (float)stiffness_us,
		.delay_us = (float)delay_us,
		.spare_bps = inverse_bps(per_spare),
		.last_flow_bps = inverse_bps(per_last),
		.next_flow_bps = inverse_bps(per_next),
		.last_resorts = last_resorts,
	};
}
