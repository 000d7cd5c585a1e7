/*
 * The control law. Traffic goes to the path on which it adds the least delay. A new flow can go
 * there at once. Moving a running flow reorders its packets and changes the costs that were the
 * reason for the move, so running traffic follows in damped Newton steps.
 *
 * LINKS. A link has bandwidth C, delay d, present queue q, utilisation u and n flows. Its algorithm
 * gives it a cost D, such as Gallager's marginal delay, and a stiffness S = dD/du. Besides those:
 *
 *	spare = max(C - present load, C / (1 + n/2)) (1 - MEAN_WEIGHT mean u)
 *	W(n)  = C/n ((n-1)/n)^(n-1)
 *
 * The first factor of `spare` is the rate that a new flow would get. The second marks it down for
 * the flows that will arrive while it runs, and that it will slow (Krishnan, 1990).
 *
 * W is the nth flow's rate, marked down for what it takes from the others: log W(n) is what it adds
 * to the sum of the logarithms of the rates. It matters on a full link, which is one that has been
 * saturated for so long that moving by cost has not helped. The traffic is then elastic, and would
 * fill any path. A full link has last = W(n) and next = W(n+1). Any other has last = infinity, and
 * next = C (1-u)^2 if that is more. Along a path D, S and d + q add up, and the least rate counts.
 *
 * NEW FLOWS. B is what a flow sends at once, as measured in flows.c. While B is small, new flows
 * follow the weights. Otherwise they are placed: all idle hash buckets go to the path with the
 * least time to finish,
 *
 *	T = TRIPS (d + q) + B / spare					(1)
 *
 * The busiest destinations are written at every sample of the queues, and the others in turns
 * (route/scheduler.c). Their shares follow the counts of flows (split.c). An uplink for a new
 * connection is chosen by the same function.
 *
 * RUNNING FLOWS. Once a round each next hop k gives up a part of its traffic to a better one, j:
 *
 *	part = min(MOVE_MAX, eta (gain newton + GAIN_START lasting))	(2)
 *
 * where newton is the part that would just close the gap between the two. By cost, j is the
 * cheapest path that is not full, and
 *
 *	newton = (D_k - D_j - noise) / (S_k + S_j)			(3)
 *
 * provided that one whole flow would gain by the move. Noise is what chance in counting packets
 * explains. A gap within the noise enters as `lasting`, as far as its sign has held for seconds.
 * If k is full and no move by cost relieves it, j is the path with the best next rate, and
 *
 *	newton = (log(next_j / last_k) - RATE_MARGIN) / (1 + n_k / (n_j + 1))	(4)
 *
 * The gain grows while k stays worse, as the step is then falling short, and is cut when it no
 * longer is. Weights move by the part, times the square of the load over its recent peak, so that
 * they suit the bursts of traffic that comes and goes. Where flows are placed, the parts add up
 * from round to round until they make whole flows and outweigh the reordering; just those move.
 *
 * At rest (3) is Gallager's condition for the least total delay, and (4) that for proportional
 * fairness: one flow keeps the widest path, and many are split by bandwidth.
 */
#include "proto/balance/law.h"

/* Below 1, so that a link that is always full still has a rate to compare. */
#define MEAN_WEIGHT 0.8
/* A change of path for new flows costs a write to the kernel, and must gain this much. */
#define PLACE_MARGIN 0.1

/* TCP reaches this utilisation through any usual buffer, and random arrivals seldom do. */
#define FULL_UTILIZATION 0.97
/* Senders that offer more than this do not back off, so only moving by cost can help. */
#define OVERLOAD_UTILIZATION 1.4
/* Longer than cost takes to end an overload, and than most transfers or pauses of traffic last. */
#define MEMORY_US 1e6
/* Senders back off together now and then, so a link is full if saturated this part of that time. */
#define FULL_ENTER 0.7
/* It stays full until that part falls to this, or its load by more than TCP's dips explain. */
#define FULL_LEAVE 0.5
/* Counts of flows are off by a few percent, as some pause and some share a bucket. */
#define RATE_MARGIN 0.06
/* For each round by which a flow would overtake its own packets, so many more moves must be due. */
#define OVERTAKING_WEIGHT 4

/* Half a Newton step, because the costs are a round old and other routers act on them too. */
#define GAIN_START 0.5F
/* One cut outweighs several rounds of growth, so a gap whose sign is random lowers the gain. */
#define GAIN_GROWTH 1.2F
#define GAIN_CUT 0.3F
/* Costs are too far from linear for a larger Newton step. */
#define MOVE_MAX 0.25

/* Noise in utilisation up to this moves too little to be written, and is not discounted. */
#define NOISE_HARMLESS 0.015
/* Noise explains at most this part of a cost, or near full load it would hide an overload. */
#define NOISE_COST_MAX 0.6
/* Averaged over N rounds, noise separates two hops by about 1/sqrt(N). Twice that counts. */
#define BIAS_ROUNDS 100

/* W(n) */
static double worth_bps(double bandwidth_bps, double flows)
{
	return bandwidth_bps / flows * pow((flows - 1) / flows, flows - 1);
}

/* A stream of acknowledgements needs no bandwidth, and has half as many packets as one of data. */
static double data_flows(const struct link_state *link, double flows)
{
	return fmax(flows * link->packet_fill / (2 - link->packet_fill), 1);
}

static bool fullness_update(struct fullness *fullness, uint64_t now_us,
			    const struct link_state *link, double flows)
{
	const double utilization = flows >= 1 ? link->utilization : 0;
	/* TCP's dips in load shrink with the root of the number of flows (Appenzeller, 2004). */
	const double dip = link->standing_us > 0 ? FULL_LEAVE : FULL_LEAVE / sqrt(fmax(flows, 1));
	const double span_us = (double)(now_us - fullness->at_us);

	fullness->saturation += ((utilization >= FULL_UTILIZATION) - fullness->saturation) *
				span_us / (span_us + MEMORY_US);
	fullness->at_us = now_us;
	fullness->full = utilization > 1 - dip && utilization < OVERLOAD_UTILIZATION &&
			 fullness->saturation > (fullness->full ? FULL_LEAVE : FULL_ENTER);
	return fullness->full;
}

void link_metric(struct fullness *fullness, uint64_t now_us, const struct link_state *link,
		 double flows, struct metric *metric)
{
	const bool counted = flows >= 1;
	const bool full = fullness_update(fullness, now_us, link, flows);
	const double bandwidth_bps = link->bandwidth_bps;
	const double count = data_flows(link, flows);
	const double next_bps = counted ? worth_bps(bandwidth_bps, count + 1) : 0;
	const double room_bps = full ? 0 : bandwidth_bps * pow(fmax(1 - link->utilization, 0), 2);
	/* About half of the flows that were counted end before the new one does. */
	const double rate_bps =
		fmax(bandwidth_bps - link->present_bps, bandwidth_bps / (1 + count / 2));

	metric->delay_us = (float)fmin(link->delay_us + link->present_queue_us + link->added_us,
				       COST_LINK_MAX_US);
	metric->spare_bps = (float)fmin(rate_bps * (1 - MEAN_WEIGHT * link->mean_utilization),
					link->flow_ceiling_bps);
	metric->last_flow_bps = full ? (float)worth_bps(bandwidth_bps, count) : INFINITY;
	metric->next_flow_bps = (float)fmin(fmax(room_bps, next_bps), link->flow_ceiling_bps);
}

/* (1) */
double law_finish_us(double delay_us, double spare_bps, double burst_bytes)
{
	return TRIPS * delay_us + burst_bytes * 8e6 / fmax(spare_bps, 1);
}

/* Whether it may be used, and a group has room for it. */
static bool may_join(struct candidates candidates, size_t slot)
{
	size_t others = 0;

	for (size_t other = 0; candidates.count > NEXTHOPS_MAX && other < candidates.count; other++)
		others += other != slot && candidate_is_open(&candidates.at[other]) &&
			  candidates.at[other].share->member;
	return candidate_is_open(&candidates.at[slot]) && others < NEXTHOPS_MAX;
}

size_t choose_next_hop(struct candidates candidates, double burst_bytes)
{
	size_t best = NO_SLOT;

	for (size_t slot = 0; slot < candidates.count; slot++) {
		struct candidate *candidate = &candidates.at[slot];
		const double favor = share_takes_new_flows(candidate->share) ? 1 - PLACE_MARGIN : 1;

		if (is_infinite(candidate->rank_us))
			continue;
		candidate->rank_us = favor * law_finish_us(candidate->path.delay_us,
							   candidate->path.spare_bps, burst_bytes);
		if ((best == NO_SLOT || candidate->rank_us < candidates.at[best].rank_us) &&
		    may_join(candidates, slot))
			best = slot;
	}
	split_place(candidates, best);
	return best;
}

/* Two standard deviations of the path's cost. */
static double noise_us(const struct candidate *candidate)
{
	const struct link_state *link = candidate->link;
	/* The bottleneck may be further on. Assume that it is as wide as our link, and full. */
	const double deviation =
		link->noise_bps / link->bandwidth_bps / sqrt(clamp(link->utilization, 0.01, 1));

	return fmin(2 * candidate->path.stiffness_us * fmax(deviation - NOISE_HARMLESS, 0),
		    NOISE_COST_MAX * candidate->path.cost_us);
}

static void noise_observe(struct candidates candidates)
{
	double mean_us = 0, mean_noise_us = 0;

	for (size_t slot = 0; slot < candidates.count; slot++) {
		struct candidate *candidate = &candidates.at[slot];

		if (!candidate_is_open(candidate))
			continue;
		candidate->noise_us = noise_us(candidate);
		mean_us += candidate->share->carried * candidate->rank_us;
		mean_noise_us += candidate->share->carried * candidate->noise_us;
	}
	for (size_t slot = 0; mean_noise_us > 0 && slot < candidates.count; slot++) {
		const struct candidate *candidate = &candidates.at[slot];
		float *cost_bias = &candidate->step->cost_bias;

		if (!candidate_is_open(candidate)) {
			*cost_bias = 0;
			continue;
		}

		const double above =
			(candidate->rank_us - mean_us) / hypot(mean_noise_us, candidate->noise_us);

		/* Limit each round's part, or the cost of one burst would outweigh many rounds. */
		*cost_bias += (float)((clamp(above, -1, 1) - *cost_bias) / BIAS_ROUNDS);
	}
}

/* A better next hop than a given one, and the terms of (2) for moving traffic to it. */
struct gap {
	size_t to;
	double newton;
	double lasting;
	bool by_rate;
};

/* (3) */
static struct gap gap_by_cost(const struct candidate *from, struct candidates candidates,
			      size_t slot)
{
	const struct candidate *to = &candidates.at[slot];
	const bool full = path_is_full(&from->path);
	const double flow_bps =
		!full && from->link_flows >= 1 ? from->link->load_bps / from->link_flows : 0;
	/* The costs change as a flow moves, and it gains only if they do not cross halfway. */
	const double least_us = flow_bps / 2 *
				(from->path.stiffness_us / from->link->bandwidth_bps +
				 to->path.stiffness_us / to->link->bandwidth_bps);
	const double needed_bps = full ? (1 + RATE_MARGIN) * from->path.last_flow_bps : flow_bps;
	const double gap_us = from->rank_us - to->rank_us;

	if (gap_us <= least_us || to->path.next_flow_bps < needed_bps)
		return (struct gap){0};

	const double chance_us = hypot(from->noise_us, to->noise_us);
	const double stiffness_us = fmax(from->stiffness_us + to->stiffness_us, 1e-3);
	const double confidence =
		(from->step->cost_bias - to->step->cost_bias) * sqrt(BIAS_ROUNDS) - 1;

	return (struct gap){
		.to = slot,
		.newton = gap_us - chance_us > least_us ? (gap_us - chance_us) / stiffness_us : 0,
		.lasting = clamp(confidence, 0, 1) * fmin(gap_us, chance_us) / stiffness_us,
	};
}

/* (4) */
static struct gap gap_by_rate(const struct candidate *from, struct candidates candidates,
			      size_t slot, bool placed)
{
	const struct candidate *to = &candidates.at[slot];
	/* Each write of weights cuts the next count short, which then sees only a sample. */
	const double error =
		placed ? 0 : 2 * sqrt(1 / (from->share->flows + 1) + 1 / (to->share->flows + 1));
	const double excess =
		log(fmax(to->path.next_flow_bps, 1) / fmax(from->path.last_flow_bps, 1)) -
		fmax(RATE_MARGIN, error);

	return (struct gap){
		.to = slot,
		.newton = clamp(excess / (1 + fmax(from->share->flows, 1) / (to->share->flows + 1)),
				0, 1),
		.by_rate = true,
	};
}

/* Where traffic may go: by cost, and by rate. Either may be NO_SLOT. */
struct targets {
	size_t cheapest;
	size_t widest;
};

/* By rate, weights move only to full paths: they would overload others before it showed. */
static struct targets targets_find(struct candidates candidates, bool placed)
{
	struct targets best = {NO_SLOT, NO_SLOT};

	for (size_t slot = 0; slot < candidates.count; slot++) {
		const struct candidate *candidate = &candidates.at[slot];
		const bool full = path_is_full(&candidate->path);

		if (!may_join(candidates, slot))
			continue;
		if (!full && (best.cheapest == NO_SLOT ||
			      candidate->rank_us < candidates.at[best.cheapest].rank_us))
			best.cheapest = slot;
		if ((full || placed) &&
		    (best.widest == NO_SLOT ||
		     candidate->path.next_flow_bps > candidates.at[best.widest].path.next_flow_bps))
			best.widest = slot;
	}
	return best;
}

static struct gap gap_find(struct candidates candidates, size_t slot, struct targets targets,
			   bool placed)
{
	const struct candidate *from = &candidates.at[slot];
	struct gap gap = {0};

	if (!from->share->member)
		return gap;
	if (targets.cheapest != NO_SLOT && targets.cheapest != slot)
		gap = gap_by_cost(from, candidates, targets.cheapest);
	if (gap.newton == 0 && path_is_full(&from->path) && targets.widest != NO_SLOT &&
	    targets.widest != slot)
		gap = gap_by_rate(from, candidates, targets.widest, placed);
	return gap;
}

/*
 * Queues and flow counts lag behind a move, so where they decide, a gap that stays does not show
 * that the step was too small, and the gain is at most 1. Otherwise it is at least 1 while the link
 * drops.
 */
static void gain_adapt(const struct router_params *params, const struct candidate *from,
		       const struct gap *gap)
{
	const bool lags = gap->by_rate || algorithm_of(params)->steers_by_queue;
	const bool worse = gap->newton > 0;
	struct step_state *state = from->step;

	if (params->step_fixed || state->gain == 0)
		state->gain = GAIN_START;
	else if (state->worse && !worse)
		state->gain = fmaxf(state->gain, GAIN_START) * GAIN_CUT;
	else if (state->worse && params->eta * state->gain * gap->newton < MOVE_MAX)
		state->gain *= GAIN_GROWTH;
	if (lags)
		state->gain = fminf(state->gain, 1);
	else if (worse && from->link->dropping && !params->step_fixed)
		state->gain = fmaxf(state->gain, 1);
	state->worse = worse;
}

static void weights_move(const struct candidate *from, const struct candidate *to, bool by_rate,
			 double part)
{
	const double load_bps = fmax(from->link->load_bps, 1);
	/* By cost the step is the same either way, or noise would push the shares toward even. */
	const double scale = fmax(from->share->target, to->share->target);
	/* A small link is not handed more than it could take. */
	const double room = fmin(1, to->link->bandwidth_bps / load_bps);
	/* What exceeds the link's bandwidth is lost, so it moves at once if there is room. */
	const double excess =
		fmin(1 - from->link->bandwidth_bps / load_bps, to->path.next_flow_bps / load_bps);

	share_move(from->share, to->share,
		   by_rate ? part * from->share->target
			   : fmax(part * scale * room, excess * from->share->target));
}

/* The square of the candidates' load over nine tenths of its recent peak, and at most 1. */
static double load_weight(const struct router_params *params, struct candidates candidates,
			  float *peak_bps)
{
	double load_bps = 1;

	for (size_t slot = 0; slot < candidates.count; slot++)
		if (candidate_is_open(&candidates.at[slot]))
			load_bps += candidates.at[slot].link->load_bps;
	*peak_bps = (float)fmax(0.9 * load_bps,
				*peak_bps * MEMORY_US /
					(MEMORY_US + (double)params->update_interval_us));
	return pow(fmin(load_bps / *peak_bps, 1), 2);
}

/* How many flows should move now. */
static unsigned flows_move(const struct router_params *params, const struct candidate *from,
			   const struct candidate *to, double part)
{
	const double overtaken_us = fmax(from->path.delay_us - to->path.delay_us, 0);
	const struct share *share = from->share;
	struct step_state *state = from->step;

	state->pending_moves += (float)(part * share->flows);
	if (state->pending_moves <
	    1 + OVERTAKING_WEIGHT * overtaken_us / (double)params->update_interval_us)
		return 0;
	return (unsigned)fmin(state->pending_moves, fmax(MOVE_MAX * share->flows, 1));
}

struct step law_step(const struct router_params *params, struct candidates candidates, bool placed,
		     float *peak_bps)
{
	struct step step = {0};
	size_t open = 0;

	for (size_t slot = 0; slot < candidates.count; slot++)
		open += candidate_is_open(&candidates.at[slot]);
	if (open < 2)
		return step;

	const struct targets targets = targets_find(candidates, placed);
	const double weight = load_weight(params, candidates, peak_bps);

	noise_observe(candidates);
	for (size_t slot = 0; slot < candidates.count; slot++) {
		const struct candidate *from = &candidates.at[slot];

		/* If the queue drains the overload is over, and a move would cause another. */
		if (!candidate_is_open(from) ||
		    (from->link->draining && algorithm_of(params)->steers_by_queue &&
		     slot != targets.cheapest))
			continue;

		const struct gap gap = gap_find(candidates, slot, targets, placed);
		const struct candidate *to = &candidates.at[gap.to];

		step.turned |= gap.newton > 0 && !from->step->worse;
		gain_adapt(params, from, &gap);

		/* (2) */
		const double part = fmin(MOVE_MAX, params->eta * (from->step->gain * gap.newton +
								  GAIN_START * gap.lasting));

		if (!(part > 0)) {
			from->step->pending_moves = 0;
		} else if (!placed) {
			weights_move(from, to, gap.by_rate, part * weight);
			step.moved = true;
		} else if (step.flows == 0) {
			step.flows = flows_move(params, from, to, part);
			step.from = slot;
			step.to = gap.to;
		}
	}
	return step;
}
