/* Combines the measurements of the link to a neighbour into a struct link_state. */
#include "proto/measure/link.h"

/* The rate of a tunnel or a veth, until a queue shows how much it really carries. */
#define ASSUMED_BANDWIDTH_BPS 1e9
/* Senders and drivers release packets in batches of about this long, however fast the link. */
#define BURST_MIN_US 1000.0
#define ACK_BYTES 66.0
/* A queue shorter than this many burst times is random fluctuation. */
#define STANDING_BURSTS 5

/* Ignore smaller changes of the measured delay, or an idle network would keep sending adverts. */
#define DELAY_STEP_US 25.0

/* A busy host can delay a timestamp by this much, so a shorter delay is not a hidden queue. */
#define HIDDEN_QUEUE_MIN_US 2000.0

/* Time constant with which longest_queue_us decays, since a one-off stall may have set it. */
#define LONGEST_QUEUE_DECAY_US 30e6
/* Blame losses on a queue for this long after it was seen: senders back off and drain it. */
#define OVERFLOW_MEMORY_US (500 * MILLISECOND_US)

/* Probes are limited as if a link had at least this rate, so that a stalled one is still tested. */
#define BUDGET_MIN_BPS 1e6

/* The fraction of the bandwidth for MTU checks: more on a lossy link, whose MTU is in doubt. */
#define CHECK_BUSY_BUDGET 0.001
#define CHECK_LOSSY_BUDGET 0.003
#define CHECK_LOSSY_US (200 * MILLISECOND_US) /* enough trials to judge the loss in seconds */

/* A neighbour delays a probe's report by up to one round, and by half a round on average. */
#define REPORT_WAIT_US 50e3

static double stated_bps(const struct interface_info *info)
{
	return (double)(info->params.bandwidth_bps > 0 ? info->params.bandwidth_bps
						       : info->bandwidth_bps);
}

double link_ceiling_bps(const struct interface_info *info, const struct load *load)
{
	if (stated_bps(info) > 0)
		return stated_bps(info);
	return fmax(ASSUMED_BANDWIDTH_BPS, 2 * load->record_bps);
}

double link_limit_bps(const struct link *link)
{
	const double ceiling_bps = link_ceiling_bps(link->info, link->load);

	return link->radio_bps > 0 ? fmin(link->radio_bps, ceiling_bps) : ceiling_bps;
}

double link_bandwidth_bps(const struct link *link)
{
	const double learnt_bps = link->capacity.learnt_bps;

	return learnt_bps > 0 ? fmin(learnt_bps, link_limit_bps(link)) : link_limit_bps(link);
}

bool link_has_ceiling(const struct link *link)
{
	return stated_bps(link->info) > 0 || link->radio_bps > 0;
}

uint64_t link_budget_us(const struct link *link, double bits, double fraction)
{
	const struct capacity *capacity = &link->capacity;
	double known_bps = link_has_ceiling(link) ? link_limit_bps(link) : link->load->record_bps;

	if (capacity->learnt_bps > 0)
		known_bps = fmax(capacity->learnt_bps, capacity->usual_bps);
	return (uint64_t)(bits * 1e6 / (fraction * fmax(known_bps, BUDGET_MIN_BPS)));
}

static double sending_us(const struct link *link, double bytes)
{
	return bytes * 8e6 / link->state.bandwidth_bps;
}

bool link_is_queued(const struct link *link)
{
	return link->load->loss > 0 || link->load->standing_bytes > 0;
}

bool link_hides_queue(const struct link *link)
{
	return link->capacity.learnt_bps > 0 || link->info->params.bandwidth_bps > 0;
}

bool link_may_overflow(const struct link *link)
{
	return link->queued_at_us != 0 &&
	       link->timed_at_us < link->queued_at_us + OVERFLOW_MEMORY_US;
}

/* Whether congestion could explain the loss of a packet that we sent at `at_us`. */
static bool was_congested(const struct link *link, uint64_t at_us)
{
	const struct load *load = link->load;

	return link_may_overflow(link) || capacity_is_reached(&link->capacity, load->sent_bps) ||
	       load->last.dropped_packets != load->first.dropped_packets ||
	       (link->dropped_at_us != 0 && at_us < link->dropped_at_us + OVERFLOW_MEMORY_US);
}

static uint64_t check_pause_us(const struct link *link)
{
	const double bits = 8.0 * link->mtu.full;

	if (link->state.loss > 0 || link->large_was_lost ||
	    loss_fraction_seen(&link->loss, LOSS_TRIALS) > 0)
		return max_u64(CHECK_LOSSY_US, link_budget_us(link, bits, CHECK_LOSSY_BUDGET));
	if (link->load->busy || link->mtu.found != 0)
		return max_u64(PROBE_PAUSE_MAX_US, link_budget_us(link, bits, CHECK_BUSY_BUDGET));
	return RECHECK_US;
}

uint16_t link_trial_size(struct link *link, uint64_t now_us, uint16_t full)
{
	if (link->trial_sequence != 0)
		return 0;
	if (link->mtu.full != full) {
		link->mtu = (struct mtu){.full = full};
		link->checked_at_us = 0;
	}
	if (!link->mtu.checking) {
		if (link->checked_at_us != 0 &&
		    now_us - link->checked_at_us < min_u64(check_pause_us(link), RECHECK_US))
			return 0;
		link->checked_at_us = now_us;
		link->large_was_lost = false;
		mtu_start_check(&link->mtu);
	}
	return mtu_trial_size(&link->mtu);
}

void link_count_departure(struct link *link, uint32_t sequence, struct departure departure)
{
	link->departures[sequence % ACK_BITS] = departure;
	if (departure.is_trial)
		link->trial_sequence = sequence;
	/* Acknowledgements cover only the last ACK_BITS packets, so give up on an older trial. */
	if (sequence - link->trial_sequence >= ACK_BITS)
		link->trial_sequence = 0;
}

bool link_count_arrival(struct link *link, uint32_t sequence, bool arrived)
{
	const struct departure *departure = &link->departures[sequence % ACK_BITS];
	const bool is_trial = departure->is_trial && sequence == link->trial_sequence;
	const bool congested = was_congested(link, departure->at_us);

	if (is_trial)
		link->trial_sequence = 0;
	if (!arrived && congested) {
		link->mtu.checking &= !is_trial;
		link->large_was_lost |= is_trial;
		return false;
	}
	link->large_was_lost |= !arrived && !is_trial && departure->size > MTU_MIN;
	/* Under congestion losses are not counted, so arrivals must not be either. */
	if (!is_trial && !congested)
		loss_count_own(&link->loss, LOSS_HELLOS, 1, !arrived);
	if (!is_trial)
		return false;
	/* A trial that arrives shows that earlier losses at its size were random, so count them. */
	if (arrived && !congested && (link->mtu.passes == 0 || link->mtu.misses > 0))
		loss_count_own(&link->loss, LOSS_TRIALS, link->mtu.misses + 1, link->mtu.misses);
	if (!mtu_count_trial(&link->mtu, arrived,
			     fmax(loss_fraction_seen(&link->loss, LOSS_HELLOS),
				  loss_fraction_seen(&link->loss, LOSS_TRIALS))))
		return false;
	link->loss = (struct loss){0};
	capacity_retract(&link->capacity);
	return true;
}

static void delay_update(struct link *link)
{
	const struct interface_params *params = &link->info->params;
	/* Add the jitter: packets stay in order, so in dense traffic all wait for the slowest. */
	const double jitter_us =
		fmax(link->delay.jitter_us / JITTER_MARGIN - HIDDEN_QUEUE_MIN_US, 0);
	const double measured_us = link->delay.round_trip_us / 2 + jitter_us;

	if (params->has_delay)
		link->state.delay_us = (double)params->delay_us;
	else if (link->delay.known &&
		 fabs(measured_us - link->state.delay_us) >
			 DELAY_STEP_US + DELAY_STEP_FRACTION * measured_us + jitter_us / 2)
		link->state.delay_us = measured_us;
}

/* The delay that our own qdisc may add to timestamps, if it does not prioritise them. */
static double own_queue_us(const struct link *link)
{
	return sending_us(link, fmax(link->load->peak_bytes, link->load->most_bytes));
}

static double hidden_part_us(const struct link *link, double queue_us)
{
	const double beyond_us = queue_us - own_queue_us(link) - link->delay.jitter_us;

	return link->load->busy && beyond_us > HIDDEN_QUEUE_MIN_US ? beyond_us : 0;
}

static enum load_level level_of(const struct link *link, uint64_t sent_at_us,
				bool neighbor_is_queued)
{
	if (link_is_queued(link) || neighbor_is_queued ||
	    (link->probes.overflows && link->load->busy))
		return LOAD_QUEUED;
	if (!link->load->busy)
		return LOAD_IDLE;
	return !link_may_overflow(link) && load_is_light(link->load, sent_at_us) ? LOAD_LIGHT
										 : LOAD_UNKNOWN;
}

bool link_time(struct link *link, uint64_t now_us, uint32_t sequence, uint32_t out_us,
	       uint32_t back_us, bool neighbor_is_queued)
{
	const struct departure *departure = &link->departures[sequence % ACK_BITS];
	const double known_us = link->state.delay_us;
	const enum load_level level = level_of(link, departure->at_us, neighbor_is_queued);

	/* A packet of full size takes longer to send than a hello, and is not timed. */
	if (departure->is_trial)
		return false;
	if (delay_sample(&link->delay, now_us, out_us, back_us, level))
		capacity_retract(&link->capacity);
	delay_count_jitter(&link->delay, level_of(link, departure->at_us, false),
			   own_queue_us(link));
	link->longest_queue_us *= exp(-fabs((double)departure->at_us - (double)link->timed_at_us) /
				      LONGEST_QUEUE_DECAY_US);
	link->timed_at_us = departure->at_us;
	link->timed_queue_us = hidden_part_us(link, link->delay.queue_us);
	link->longest_queue_us = fmax(link->longest_queue_us, link->timed_queue_us);
	/* Assume that a queue can overflow only if it is over half as long as the longest seen. */
	if (link->timed_queue_us > fmax(QUEUE_MIN_US, link->longest_queue_us / 2))
		link->queued_at_us = departure->at_us;
	link->state.hidden_queue_us = hidden_part_us(link, link->delay.standing_us);
	delay_update(link);
	return link->state.delay_us != known_us;
}

void link_forget_clock(struct link *link)
{
	link->delay = (struct delay){0};
	link->probes.has_report = link->probes.has_count = false;
}

void link_forget_packets(struct link *link)
{
	link->trial_sequence = 0;
	link->mtu.checking = false;
	link->checked_at_us = 0;
	link->loss = (struct loss){0};
}

/* How overdue the oldest unreported probe is. That is the first sign of a stalled link. */
static double overdue_us(const struct link *link)
{
	const double due_us =
		link->delay.last_round_trip_us - link->delay.queue_us + REPORT_WAIT_US;
	uint64_t oldest_at_us = link->load->last_at_us;

	for (size_t i = 0; i < PROBES_KEPT; i++)
		if (link->probes.sent[i].sent_at_us > link->timed_at_us)
			oldest_at_us = min_u64(oldest_at_us, link->probes.sent[i].sent_at_us);
	return (double)(link->load->last_at_us - oldest_at_us) - due_us;
}

/* The hidden queue now: the last measurement, a round trip old, updated with what we sent since. */
static double present_hidden_us(const struct link *link)
{
	/* If our shaper or interface is the bottleneck, no second queue builds behind it. */
	if (!link_hides_queue(link))
		return link->state.hidden_queue_us;
	return fmax(load_queue_us(link->load, link->state.bandwidth_bps, link->timed_at_us,
				  link->timed_queue_us),
		    overdue_us(link));
}

void link_describe_present(struct link *link)
{
	const struct load *load = link->load;

	link->state.present_queue_us =
		sending_us(link, (double)load->last.backlog_bytes) + present_hidden_us(link);
	link->state.present_bps = load->present_bps;
}

static double burst_time_us(uint64_t configured_us, double bandwidth_bps)
{
	if (configured_us > 0)
		return (double)configured_us;
	return bandwidth_bps > 0 ? fmax(BURST_MIN_US, FULL_PACKET_BITS * 1e6 / bandwidth_bps)
				 : BURST_MIN_US;
}

static void defects_describe(struct link *link)
{
	struct link_state *state = &link->state;
	const double loss = loss_fraction(&link->loss);

	if (fabs(loss - state->loss) > ESTIMATE_STEP * state->loss)
		state->loss = loss;
	state->penalty_us = fmax((double)link->info->params.penalty_us,
				 fmin(link->heard_penalty_us, COST_LINK_MAX_US));
	state->added_us = loss_cost_us(state->loss) + state->penalty_us;
	state->flow_ceiling_bps = loss_flow_ceiling_bps(state->loss, 2 * state->delay_us);
	state->avoid = link->own_avoid | link->heard_avoid;
	state->mtu = link->mtu.found;
}

void link_describe(struct link *link, uint64_t burst_us)
{
	const struct load *load = link->load;
	struct link_state *state = &link->state;

	state->bandwidth_bps = link_bandwidth_bps(link);
	state->burst_us = burst_time_us(burst_us, state->bandwidth_bps);
	state->nominal_burst_us = burst_time_us(burst_us, stated_bps(link->info));
	state->fixed_cost_us = (double)link->info->params.cost_us;
	state->delay_configured = link->info->params.has_delay;
	state->load_bps = load->offered_bps;
	state->noise_bps = load->noise_bps;
	state->utilization = load->offered_bps / state->bandwidth_bps;
	state->mean_utilization = fmin(load->mean_bps / state->bandwidth_bps, 1);
	state->busy = load->busy;
	state->recently_busy = load->busy || (load->busy_at_us != 0 &&
					      load->last_at_us < load->busy_at_us + LOAD_MEAN_US);
	state->dropping = load->loss > 0;
	state->packet_fill =
		clamp((load->packet_bytes - ACK_BYTES) /
			      (fmin(link->info->mtu, FULL_PACKET_BITS / 8.0) - ACK_BYTES),
		      0, 1);
	delay_update(link);
	defects_describe(link);
	link_describe_present(link);
}

void link_end_round(struct link *link, uint64_t burst_us)
{
	const struct load *load = link->load;
	struct link_state *state = &link->state;

	link_describe(link, burst_us);
	if (load->loss > 0)
		link->dropped_at_us = load->last_at_us;
	state->hidden_queue_us = hidden_part_us(link, link->delay.standing_us);
	state->queue_us = sending_us(link, load->backlog_bytes) + state->hidden_queue_us;
	state->standing_us = sending_us(link, load->standing_bytes) + state->hidden_queue_us;
	state->backlog_variance = load->backlog_square_bytes - pow(load->backlog_bytes, 2);
	state->draining =
		sending_us(link, load->backlog_bytes) > STANDING_BURSTS * state->burst_us &&
		load->recent_bps < load->sent_bps;
}
