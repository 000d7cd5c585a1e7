/*
 * An uplink's load and rate in each direction. What it carries while it is full is its rate, and
 * it is full when a queue stands in it. A policer, or a modem with a queue for each flow, shows
 * echoes no queue; there the sign is that more flows carry no more than fewer did.
 */
#include "proto/uplink/rates.h"

#include <math.h>

/* About a round trip, in which a TCP sender may be silent. */
#define LOAD_TIME_US 50000.0
#define WINDOW_US (100 * MILLISECOND_US)
/* Longer than the burst that a token bucket lets through. */
#define STEADY_WINDOWS 5.0

/* Above the jitter of a busy host, and longer than the sending of a few packets. */
#define QUEUE_MIN_US 8000.0
#define QUEUE_MIN_BITS (4 * 1500 * 8)
/* Acknowledgements are less than this part of what they acknowledge. */
#define ACKS_FRACTION 0.1
#define IDLE_BPS 64e3

#define LEVEL_SPREAD 0.07
#define LEVEL_RECORD_FRACTION 0.1
#define CROWDED_WINDOWS 5

/* An uplink that is shunned cannot show that it has recovered, so its limit drifts back up. */
#define FADE_WAIT_US (5 * SECOND_US)
#define FADE_GROWTH 0.03 /* a second */

/* Until any uplink has shown what it can do. */
#define UNKNOWN_BPS 10e6

static void limit_learn(struct rate *rate, double carried_bps, uint64_t now_us)
{
	rate->limit_bps = rate->limit_bps > 0 ? (rate->limit_bps + carried_bps) / 2 : carried_bps;
	rate->record_bps = fmax(rate->record_bps, rate->limit_bps);
	rate->steady_bps = fmin(rate->steady_bps, rate->limit_bps);
	rate->full_at_us = now_us;
}

static bool is_crowded(struct rate *rate, double carried_bps)
{
	if (fabs(carried_bps - rate->level_bps) > LEVEL_SPREAD * rate->level_bps ||
	    rate->window_flows == 0) {
		rate->level_bps = carried_bps;
		rate->level_flows = rate->flows;
		rate->crowded_windows = 0;
		return false;
	}
	if (rate->window_flows < rate->level_flows || rate->level_flows == 0)
		rate->level_flows = rate->window_flows;
	rate->crowded_windows += rate->window_flows > rate->level_flows;
	return rate->crowded_windows >= CROWDED_WINDOWS &&
	       carried_bps > LEVEL_RECORD_FRACTION * rate->record_bps;
}

/* An echo meets the queues of both directions. The one nearer to its rate has it. */
static size_t direction_of_queue(const struct rates *rates, const double carried_bps[DIRECTIONS])
{
	double use[DIRECTIONS];

	for (size_t i = 0; i < DIRECTIONS; i++) {
		const struct rate *rate = &rates->directions[i];

		if (carried_bps[i] < ACKS_FRACTION * carried_bps[!i])
			return !i;
		use[i] = carried_bps[i] /
			 fmax(rate->limit_bps > 0 ? rate->limit_bps : rate->record_bps, 1);
	}
	return use[UPLOAD] > use[DOWNLOAD] ? UPLOAD : DOWNLOAD;
}

static bool is_queue(double queue_us, double carried_bps)
{
	return carried_bps > IDLE_BPS &&
	       queue_us > fmax(QUEUE_MIN_US, QUEUE_MIN_BITS * 1e6 / carried_bps);
}

/* The window in which a queue drains carries less than the rate, so the next echo must meet it too.
 */
void rates_echo(struct rates *rates, double queue_us, double jitter_us)
{
	queue_us = fmax(queue_us - 2 * jitter_us, 0);
	for (size_t i = 0; i < DIRECTIONS; i++) {
		struct rate *rate = &rates->directions[i];

		if (is_queue(queue_us, rate->queued_bps))
			limit_learn(rate, rate->queued_bps, rates->sampled_at_us);
		rate->queued_bps = 0;
	}
	rates->queue_us = queue_us;
	rates->standing_us = fmin(rates->standing_us, queue_us);
	rates->echoed = true;
}

static void window_end(struct rates *rates, uint64_t now_us)
{
	const double span_s = (double)(now_us - rates->window_at_us) / SECOND_US;
	double carried_bps[DIRECTIONS];

	for (size_t i = 0; i < DIRECTIONS; i++)
		carried_bps[i] =
			(double)(rates->directions[i].bytes - rates->directions[i].window_bytes) *
			8 / span_s;

	const size_t queued = direction_of_queue(rates, carried_bps);

	for (size_t i = 0; i < DIRECTIONS; i++) {
		struct rate *rate = &rates->directions[i];

		rate->steady_bps += (carried_bps[i] - rate->steady_bps) / STEADY_WINDOWS;
		if (is_crowded(rate, carried_bps[i]))
			limit_learn(rate, carried_bps[i], now_us);
		if (i == queued && rates->echoed && is_queue(rates->standing_us, carried_bps[i]))
			rate->queued_bps = carried_bps[i];
		rate->record_bps = fmax(rate->record_bps, rate->steady_bps);
		if (rate->limit_bps == 0)
			continue;
		if (now_us > rate->full_at_us + FADE_WAIT_US)
			rate->limit_bps *= 1 + FADE_GROWTH * span_s;
		rate->limit_bps = clamp(rate->limit_bps, rate->steady_bps, rate->record_bps);
	}
}

static void window_begin(struct rates *rates, uint64_t now_us)
{
	for (size_t i = 0; i < DIRECTIONS; i++) {
		rates->directions[i].window_bytes = rates->directions[i].bytes;
		rates->directions[i].window_flows = rates->directions[i].flows;
	}
	rates->window_at_us = now_us;
	rates->standing_us = rates->queue_us;
	rates->echoed = false;
}

void rates_sample(struct rates *rates, const uint64_t bytes[DIRECTIONS],
		  const unsigned flows[DIRECTIONS], uint64_t now_us)
{
	const double span_us = (double)(now_us - rates->sampled_at_us);
	const bool afresh = rates->sampled_at_us == 0 ||
			    bytes[DOWNLOAD] < rates->directions[DOWNLOAD].bytes ||
			    bytes[UPLOAD] < rates->directions[UPLOAD].bytes;

	if (now_us == rates->sampled_at_us)
		return;
	for (size_t i = 0; i < DIRECTIONS; i++) {
		struct rate *rate = &rates->directions[i];
		const double recent_bps =
			afresh ? 0 : (double)(bytes[i] - rate->bytes) * 8e6 / span_us;

		rate->load_bps += (recent_bps - rate->load_bps) * -expm1(-span_us / LOAD_TIME_US);
		rate->bytes = bytes[i];
		rate->flows = flows[i];
		rate->window_flows = flows[i] < rate->window_flows ? flows[i] : rate->window_flows;
	}
	rates->sampled_at_us = now_us;
	if (!afresh && now_us < rates->window_at_us + WINDOW_US)
		return;
	if (!afresh)
		window_end(rates, now_us);
	window_begin(rates, now_us);
}

struct rate_estimate rates_estimate(const struct rates *rates, size_t direction)
{
	const struct rate *rate = &rates->directions[direction];

	return (struct rate_estimate){rate->limit_bps, rate->record_bps, rate->load_bps,
				      rate->flows};
}

void rates_restore(struct rates *rates, size_t direction, double capacity_bps)
{
	rates->directions[direction].limit_bps = capacity_bps;
	rates->directions[direction].record_bps = capacity_bps;
}

void rates_reset_counters(struct rates *rates)
{
	rates->sampled_at_us = 0;
}

double rates_load_bps(const struct rates *rates)
{
	return rates->directions[DOWNLOAD].load_bps + rates->directions[UPLOAD].load_bps;
}

bool rates_are_idle(const struct rates *rates)
{
	const double steady_bps =
		rates->directions[DOWNLOAD].steady_bps + rates->directions[UPLOAD].steady_bps;

	return fmax(rates_load_bps(rates), steady_bps) < IDLE_BPS;
}

bool rates_are_full(const struct rates *rates)
{
	const struct rate *rate = &rates->directions[DOWNLOAD];
	const double known_bps = rate->limit_bps > 0 ? rate->limit_bps : rate->record_bps;

	return rate->load_bps > fmax(known_bps / 2, 4 * IDLE_BPS);
}

double rates_expected_bps(const struct rates *rates, size_t direction, double best_bps,
			  double ceiling_bps)
{
	const struct rate *rate = &rates->directions[direction];

	if (rate->limit_bps > 0)
		return ceiling_bps > 0 ? fmin(rate->limit_bps, ceiling_bps) : rate->limit_bps;
	return ceiling_bps > 0 ? ceiling_bps : fmax(fmax(best_bps, rate->record_bps), UNKNOWN_BPS);
}
