/*
 * The control law. Traffic goes to the path on which it adds the least delay. A flow that starts
 * can go there at once and for free. To move one that runs reorders its packets and changes the
 * costs that were the reason, so running traffic follows by damped Newton steps.
 *
 * LINKS. A link has bandwidth C, delay d, present queue q, utilisation u and n flows. Its algorithm
 * gives it a cost D, such as Gallager's marginal delay, and a stiffness S = dD/du. Besides those:
 *
 *	spare   = max(C - present load, SPARE_MIN C)	what a flow that starts now would get
 *	W(n)    = C/n ((n-1)/n)^(n-1)			what the nth flow is worth
 *
 * W is the flow's rate, marked down for what it takes from the others: log W(n) is what it adds to
 * the sum of the logarithms of the rates. It matters on a link that is full, which means saturated
 * for so long that moving by cost has not helped. The traffic is then elastic, and would fill any
 * path. A full link has last = W(n) and next = W(n+1); any other has last = infinity, and next is
 * its room. Along a path D, S and d + q add up, and of each rate the least counts.
 *
 * NEW FLOWS. B is what a flow sends at once, as measured in flows.c. While B is small, traffic is a
 * fluid, and new flows follow the shares. Otherwise they are placed: at every sample of the queues,
 * all idle hash buckets go to the path with the least time to finish,
 *
 *	T = TRIPS (d + q) + B / spare					(1)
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
 * If k is full and cost finds it no relief, j is the path with the best next rate, and
 *
 *	newton = (log(next_j / last_k) - RATE_MARGIN) / (1 + n_k / (n_j + 1))	(4)
 *
 * The gain grows while k stays worse, as the step is then falling short, and is cut when it no
 * longer is. A fluid moves by changing the shares. Where flows are placed, the parts add up from
 * round to round until they make whole flows and outweigh the reordering, and just those move.
 *
 * At rest (3) is Gallager's condition for the least total delay, and (4) that for proportional
 * fairness: one flow keeps the widest path, and many are split by bandwidth.
 */
#include "proto/balance/law.h"

#include "lib/util.h"

/* A new flow gets about this much of a busy link, whose other flows end or give way. */
#define SPARE_MIN 0.3
/* A change of path for new flows costs a write to the kernel, and must gain this much. */
#define PLACE_MARGIN 0.1

/* TCP reaches this through any buffer worth the name, and random arrivals seldom do. */
#define FULL_UTILIZATION 0.97
/* Longer than cost takes to end an overload, and than most transfers last. */
#define FULL_MEMORY_US 1e6
/* Senders back off together now and then, so this much of that time saturated is enough. */
#define FULL_ENTER 0.7
/* No backing off takes that, or the load itself, below this. */
#define FULL_LEAVE 0.5
/* Counts of flows are off by a few percent, as some pause and some share a bucket. */
#define RATE_MARGIN 0.06
/* A flow that would overtake its own packets by one round must be wanted this many times more. */
#define OVERTAKING_WEIGHT 4

/* Half a Newton step, because the costs are a round old and other routers act on them too. */
#define GAIN_START 0.5F
/* The cut outweighs several rounds of growth, so noise, which turns at random, lowers the gain. */
#define GAIN_GROWTH 1.2F
#define GAIN_CUT 0.3F
/* Beyond this the straight line of a Newton step says nothing. */
#define MOVE_MAX 0.25

/* Noise in utilisation up to this moves too little to be written, and to discount it would bias. */
#define NOISE_HARMLESS 0.015
/* Near the knee, the slope alone would explain away an overload. */
#define NOISE_COST_MAX 0.6
/* Over this many rounds, chance sets two leans one over its root apart. Twice that is sure. */
#define LEAN_ROUNDS 100

static double worth_bps(double bandwidth_bps, double flows)
{
	return bandwidth_bps / flows * pow((flows - 1) / flows, flows - 1);
}

/* A stream of acknowledgements wants no bandwidth, and has half as many packets as one of data. */
static double wanting_flows(const struct link_state *link, double flows)
{
	return fmax(flows * link->packet_fill / (2 - link->packet_fill), 1);
}

void law_rate_link(struct fullness *fullness, uint64_t now_us, const struct link_state *link,
		   double flows, struct metric *metric)
{
	const bool counted = flows >= 1;
	const double bandwidth_bps = link->bandwidth_bps;
	const double wanting = wanting_flows(link, flows);
	const bool saturated = counted && link->utilization >= FULL_UTILIZATION;
	const double span_us = (double)(now_us - fullness->at_us);

	fullness->saturation +=
		(saturated - fullness->saturation) * span_us / (span_us + FULL_MEMORY_US);
	fullness->at_us = now_us;
	fullness->full = counted && link->utilization > FULL_LEAVE &&
			 fullness->saturation > (fullness->full ? FULL_LEAVE : FULL_ENTER);

	const bool full = fullness->full;
	const double next_bps = counted ? worth_bps(bandwidth_bps, wanting + 1) : 0;

	metric->spare_bps =
		(float)fmax(bandwidth_bps - link->present_bps, SPARE_MIN * bandwidth_bps);
	metric->last_flow_bps = full ? (float)worth_bps(bandwidth_bps, wanting) : INFINITY;
	metric->next_flow_bps =
		(float)(full ? next_bps : fmax(bandwidth_bps - link->load_bps, next_bps));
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
	/* The link that matters may be further on. It is taken to be like ours, but full. */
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
		float *lean = &candidate->step->lean;

		if (!candidate_is_open(candidate)) {
			*lean = 0;
			continue;
		}

		const double above =
			(candidate->rank_us - mean_us) / hypot(mean_noise_us, candidate->noise_us);

		/* Cost rises so steeply that one burst would outweigh many rounds. */
		*lean += (float)((clamp(above, -1, 1) - *lean) / LEAN_ROUNDS);
	}
}

/* The way from one next hop to a better one. */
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
	const double sureness = (from->step->lean - to->step->lean) * sqrt(LEAN_ROUNDS) - 1;

	return (struct gap){
		.to = slot,
		.newton = gap_us - chance_us > least_us ? (gap_us - chance_us) / stiffness_us : 0,
		.lasting = clamp(sureness, 0, 1) * fmin(gap_us, chance_us) / stiffness_us,
	};
}

/* (4) */
static struct gap gap_by_rate(const struct candidate *from, struct candidates candidates,
			      size_t slot)
{
	const struct candidate *to = &candidates.at[slot];
	const double excess =
		log(fmax(to->path.next_flow_bps, 1) / fmax(from->path.last_flow_bps, 1)) -
		RATE_MARGIN;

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

/* A fluid would overrun a path before its rate showed it, so by rate it goes to full ones only. */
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

static struct gap gap_find(struct candidates candidates, size_t slot, struct targets targets)
{
	const struct candidate *from = &candidates.at[slot];
	struct gap gap = {0};

	if (!from->share->member)
		return gap;
	if (targets.cheapest != NO_SLOT && targets.cheapest != slot)
		gap = gap_by_cost(from, candidates, targets.cheapest);
	if (gap.newton == 0 && path_is_full(&from->path) && targets.widest != NO_SLOT &&
	    targets.widest != slot)
		gap = gap_by_rate(from, candidates, targets.widest);
	return gap;
}

/*
 * A queue outlasts its cause and a count is late, so where either steers, a gap that stays does not
 * show that the step fell short: there the gain stops at a whole step. Elsewhere a link that drops
 * gets a whole step at once.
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

static void fluid_move(const struct candidate *from, const struct candidate *to, bool by_rate,
		       double part)
{
	/* By cost it is the same either way, or noise would push the shares toward even. */
	const double scale = fmax(from->share->target, to->share->target);
	/* A small link is not handed more than it could take. */
	const double room = fmin(1, to->link->bandwidth_bps / fmax(from->link->load_bps, 1));

	share_move(from->share, to->share, part * (by_rate ? from->share->target : scale * room));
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

struct step law_step(const struct router_params *params, struct candidates candidates, bool placed)
{
	struct step step = {0};
	size_t open = 0;

	for (size_t slot = 0; slot < candidates.count; slot++)
		open += candidate_is_open(&candidates.at[slot]);
	if (open < 2)
		return step;

	const struct targets targets = targets_find(candidates, placed);

	noise_observe(candidates);
	for (size_t slot = 0; slot < candidates.count; slot++) {
		const struct candidate *from = &candidates.at[slot];

		/* Behind a draining queue the overload is over, and a move would start another. */
		if (!candidate_is_open(from) ||
		    (from->link->draining && algorithm_of(params)->steers_by_queue &&
		     slot != targets.cheapest))
			continue;

		const struct gap gap = gap_find(candidates, slot, targets);
		const struct candidate *to = &candidates.at[gap.to];

		step.turned |= gap.newton > 0 && !from->step->worse;
		gain_adapt(params, from, &gap);

		/* (2) */
		const double part = fmin(MOVE_MAX, params->eta * (from->step->gain * gap.newton +
								  GAIN_START * gap.lasting));

		if (!(part > 0)) {
			from->step->pending_moves = 0;
		} else if (!placed) {
			fluid_move(from, to, gap.by_rate, part);
			step.moved = true;
		} else if (step.flows == 0) {
			step.flows = flows_move(params, from, to, part);
			step.from = slot;
			step.to = gap.to;
		}
	}
	return step;
}
