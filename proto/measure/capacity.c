/*
 * The delivered rate is a lower bound on a link's capacity, and equals it only while the link is
 * full. So only an interval with a standing queue or a policer's drops may lower the estimate. Too
 * low an estimate diverts the traffic that would correct it, so the estimate grows with age until
 * the link is full again.
 */
#include "proto/measure/capacity.h"

#include <math.h>

#include "lib/util.h"
#include "proto/measure/loss.h"

/* To count as a queue, a delay must also exceed the time to send this many packets. */
#define QUEUE_MIN_PACKETS 4
/* A delay this long counts as a queue however low the rate, as on a stalled radio. */
#define QUEUE_CERTAIN_US 100e3

/* Two rates or queues that differ by less than this fraction count as the same. */
#define AGREEMENT 0.2
/* A delay that stays constant while the rate changes by this factor is path delay, not a queue. */
#define PATH_DELAY_RATE_FACTOR 1.6
/* A queue that returns within this time counts as the same one: TCP drains it after a loss. */
#define REVERT_S 2.0

/* An unused link cannot be measured, so its estimate grows by this fraction each second. */
#define IDLE_GROWTH 0.02
/*
 * After t seconds in use with no queue, an estimate grows by (t / PROBE_S)^2 a second. As in CUBIC,
 * it stays near the old value at first, which is probably right. It has doubled after 14 s.
 */
#define PROBE_S 35.0

/* An estimate based on weak evidence grows this many times faster, and so doubles in 2 s. */
#define AGING_MAX 16.0
/* A rate is a plateau once steady for this many intervals, longer than a token bucket's burst. */
#define PLATEAU_INTERVALS 5

bool capacity_is_queue(double queue_us, double rate_bps)
{
	const double packets_us = QUEUE_MIN_PACKETS * FULL_PACKET_BITS * 1e6 / fmax(rate_bps, 1);

	return queue_us > clamp(packets_us, QUEUE_MIN_US, QUEUE_CERTAIN_US);
}

bool capacity_is_reached(const struct capacity *capacity, double rate_bps)
{
	return capacity->learnt_bps > 0 && rate_bps > (1 - AGREEMENT) * capacity->learnt_bps;
}

static bool rates_agree(double rate_bps, double known_bps)
{
	return fabs(rate_bps - known_bps) < AGREEMENT * known_bps;
}

static void learn(struct capacity *capacity, const struct delivery *delivery, double read_bps)
{
	const double known_bps = capacity->learnt_bps;
	const bool agrees = rates_agree(read_bps, known_bps);

	/* If the estimate had grown but the link is full at the old rate again, slow the growth. */
	if (!rates_agree(read_bps, capacity->usual_bps))
		capacity->aging = delivery->weak ? AGING_MAX : 1;
	else if (!agrees)
		capacity->aging = fmax(capacity->aging / 4, 1 / AGING_MAX);
	if (!delivery->weak)
		capacity->aging = fmin(capacity->aging, 1);
	if (capacity->revert_s == 0) {
		capacity->before_bps = known_bps;
		capacity->first_queue_us = capacity->deepest_us = 0;
	}
	capacity->revert_s = REVERT_S;
	capacity->loaded_s = 0;
	capacity->deepest_us =
		fmax(capacity->deepest_us,
		     delivery->policed ? INFINITY : delivery->queue_us + delivery->jitter_us);
	capacity->learnt_bps = agrees ? (known_bps + read_bps) / 2 : read_bps;
	capacity->usual_bps +=
		(read_bps - capacity->usual_bps) * (capacity->usual_bps > 0 && !delivery->weak
							    ? fmin(delivery->span_s / REVERT_S, 1)
							    : 1);
}

static void age(struct capacity *capacity, const struct delivery *delivery)
{
	const bool loaded = delivery->rate_bps > capacity->learnt_bps / 2;

	capacity->revert_s = fmax(capacity->revert_s - delivery->span_s, 0);
	if (capacity->learnt_bps == 0)
		return;
	capacity->loaded_s += loaded ? delivery->span_s : 0;
	capacity->learnt_bps *=
		exp(delivery->span_s * (loaded && capacity->aging <= 1
						? pow(capacity->loaded_s / PROBE_S, 2)
						: IDLE_GROWTH * capacity->aging));
	if (delivery->rate_bps > (1 + AGREEMENT) * capacity->learnt_bps)
		capacity->learnt_bps = delivery->rate_bps;
}

static bool is_path_delay(struct capacity *capacity, const struct delivery *delivery)
{
	const double change_us = fabs(delivery->queue_us - capacity->first_queue_us);

	if (delivery->policed || delivery->overflowed ||
	    change_us > AGREEMENT * capacity->first_queue_us) {
		capacity->first_queue_us = delivery->queue_us;
		capacity->first_bps = delivery->rate_bps;
	}

	const double factor = fmax(capacity->first_bps, 1) / fmax(delivery->rate_bps, 1);

	capacity->unmoved =
		fmax(factor, 1 / factor) > PATH_DELAY_RATE_FACTOR ? capacity->unmoved + 1 : 0;
	return capacity->unmoved >= 3;
}

bool capacity_update(struct capacity *capacity, const struct delivery *delivery, double ceiling_bps)
{
	const double rate_bps = delivery->rate_bps;
	const bool queued = capacity_is_queue(delivery->queue_us, rate_bps);

	if (capacity->deepest_us < delivery->jitter_us)
		capacity_retract(capacity);
	if (queued || delivery->policed)
		learn(capacity, delivery, clamp(rate_bps, CAPACITY_MIN_BPS, ceiling_bps));
	/* One late packet may be due to a busy host, so it never lowers the estimate. */
	else if (capacity_is_reached(capacity, rate_bps) &&
		 (delivery->overflowed || capacity_is_queue(delivery->last_queue_us, rate_bps)))
		learn(capacity, delivery,
		      delivery->offered ? capacity->learnt_bps
					: fmax(rate_bps, capacity->learnt_bps));
	else
		age(capacity, delivery);
	if (capacity->learnt_bps >= ceiling_bps)
		capacity->learnt_bps = 0;
	if (delivery->queue_us < QUEUE_MIN_US || !is_path_delay(capacity, delivery))
		return true;
	capacity_retract(capacity);
	return false;
}

/*
 * A plateau shows a policer if more flows do not raise the rate, as application-limited flows
 * would. A later plateau at the same rate as an earlier one is weak evidence of a policer.
 */
void plateau_update(struct plateau *plateau, struct delivery *delivery, unsigned flows)
{
	const double rate_bps = delivery->rate_bps;

	plateau->ended |= rate_bps < plateau->earlier_bps / 2;
	if (!rates_agree(rate_bps, plateau->rate_bps))
		plateau->lasted = plateau->flows = plateau->crowded = 0;
	plateau->lasted++;
	plateau->rate_bps +=
		(rate_bps - plateau->rate_bps) / fmin(plateau->lasted, PLATEAU_INTERVALS);
	/* A flow count misses paused flows, so take the highest of the first few intervals. */
	if (plateau->lasted <= PLATEAU_INTERVALS && flows > plateau->flows)
		plateau->flows = flows;
	plateau->crowded =
		plateau->flows > 0 && 2 * flows > 3 * plateau->flows ? plateau->crowded + 1 : 0;
	delivery->policed = plateau->crowded >= PLATEAU_INTERVALS;
	if (plateau->lasted != PLATEAU_INTERVALS || plateau->flows == 0)
		return;
	delivery->policed = delivery->weak =
		plateau->ended && rates_agree(plateau->rate_bps, plateau->earlier_bps);
	plateau->earlier_bps = plateau->rate_bps;
	plateau->ended = false;
}

void capacity_restore(struct capacity *capacity, double capacity_bps)
{
	*capacity = (struct capacity){
		.learnt_bps = capacity_bps, .usual_bps = capacity_bps, .aging = AGING_MAX};
}

void capacity_retract(struct capacity *capacity)
{
	if (capacity->revert_s > 0)
		capacity->learnt_bps = capacity->usual_bps = capacity->before_bps;
	capacity->revert_s = capacity->first_queue_us = 0;
	capacity->unmoved = 0;
}
