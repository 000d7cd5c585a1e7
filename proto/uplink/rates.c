/*
 * On a routing link the neighbour reports what arrives, and timestamps show each direction's queue.
 * An uplink has only our own counters, and ICMP echoes, whose delay includes both queues. So a
 * queue updates one direction's capacity only if the other direction cannot have caused it.
 */
#include "proto/uplink/rates.h"

#include <math.h>

/* ACK traffic is less than this fraction of the data that it acknowledges. */
#define ACKS_FRACTION 0.1

static double known_bps(const struct rate *rate)
{
	return rate->capacity.learnt_bps > 0 ? fmin(rate->capacity.usual_bps, rate->load.record_bps)
					     : rate->load.record_bps;
}

/* A direction's rate over its known capacity, from 0 to 1; 0 if it is idle or carries only ACKs. */
static double utilization_of(const struct rates *rates, size_t direction,
			     const double rates_bps[DIRECTIONS])
{
	const struct rate *rate = &rates->directions[direction];

	if (rates_bps[direction] < CAPACITY_MIN_BPS ||
	    (rate->flows == 0 && rates_bps[direction] < ACKS_FRACTION * rates_bps[!direction]))
		return 0;
	return rates_bps[direction] / fmax(known_bps(rate), rates_bps[direction]);
}

static bool interval_end(struct rates *rates, struct echo_timing last, double jitter_us)
{
	const struct echo_timing *first = &rates->first;
	const double span_s = (double)(last.arrived_at_us - first->arrived_at_us) / SECOND_US;
	/* Data uploaded between two echo requests was delivered between their replies. */
	const double rates_bps[DIRECTIONS] = {
		[DOWNLOAD] = load_rate_bps(&rates->directions[DOWNLOAD].load, first->arrived_at_us,
					   last.arrived_at_us),
		[UPLOAD] = load_rate_bps(&rates->directions[UPLOAD].load, first->sent_at_us,
					 last.sent_at_us) *
			   fmin(((double)last.sent_at_us - (double)first->sent_at_us) / SECOND_US /
					span_s,
				2)};
	const double fills[DIRECTIONS] = {utilization_of(rates, DOWNLOAD, rates_bps),
					  utilization_of(rates, UPLOAD, rates_bps)};
	bool is_queue = true;

	for (size_t i = 0; i < DIRECTIONS; i++) {
		struct rate *rate = &rates->directions[i];
		const bool alone = fills[i] > fills[!i] && fills[!i] < 0.5;
		struct delivery delivery = {.span_s = span_s,
					    .rate_bps = rates_bps[i],
					    .queue_us = alone ? rates->standing_us : 0,
					    .last_queue_us = fills[i] > 0 ? last.queue_us : 0,
					    .jitter_us = jitter_us,
					    .offered = i == UPLOAD,
					    .overflowed =
						    i == UPLOAD &&
						    capacity_is_queue(last.queue_us, rates_bps[i])};

		load_record(&rate->load, rates_bps[i], fills[i] > 0 ? span_s : 0);
		/* A plateau below half of the highest rate seen is not the line's limit. */
		plateau_update(
			&rate->plateau, &delivery,
			fills[i] > 0 && rates_bps[i] > rate->load.record_bps / 2 ? rate->flows : 0);
		is_queue &= capacity_update(&rate->capacity, &delivery, INFINITY);
	}
	rates->first = last;
	rates->standing_us = last.queue_us;
	return is_queue;
}

bool rates_echo(struct rates *rates, struct echo_timing echo, double jitter_us)
{
	rates->standing_us = fmin(rates->standing_us, echo.queue_us);
	return echo.arrived_at_us < rates->first.arrived_at_us + 2 * RATE_SPAN_MIN_US ||
	       interval_end(rates, echo, jitter_us);
}

void rates_sample(struct rates *rates, const uint64_t bytes[DIRECTIONS],
		  const unsigned flows[DIRECTIONS], uint64_t now_us)
{
	for (size_t i = 0; i < DIRECTIONS; i++) {
		struct rate *rate = &rates->directions[i];

		load_sample(&rate->load, now_us, &(struct link_counters){.sent_bytes = bytes[i]});
		rate->started += flows[i] > rate->flows ? flows[i] - rate->flows : 0;
		rate->flows = flows[i];
	}
	/* Estimates must also age while no echo is sent or answered. */
	if (now_us > rates->first.arrived_at_us + SECOND_US) {
		if (rates->first.arrived_at_us != 0)
			rates_echo(rates, (struct echo_timing){now_us, now_us, 0}, 0);
		rates->first = (struct echo_timing){now_us, now_us, 0};
	}
}

double rates_load_bps(const struct rates *rates)
{
	return rates->directions[DOWNLOAD].load.present_bps +
	       rates->directions[UPLOAD].load.present_bps;
}

bool rates_are_idle(const struct rates *rates)
{
	for (size_t i = 0; i < DIRECTIONS; i++) {
		const struct load *load = &rates->directions[i].load;

		if (load_rate_bps(load, load->last_at_us - min_u64(load->last_at_us, SECOND_US / 2),
				  load->last_at_us) >= CAPACITY_MIN_BPS)
			return false;
	}
	return true;
}

enum load_level rates_level(const struct rates *rates, uint64_t sent_at_us)
{
	enum load_level level = LOAD_LIGHT;

	if (rates_are_idle(rates))
		return LOAD_IDLE;
	for (size_t i = 0; i < DIRECTIONS; i++) {
		const struct rate *rate = &rates->directions[i];

		if (!load_is_light(&rate->load, sent_at_us) &&
		    rate->load.present_bps > ACKS_FRACTION * rates->directions[!i].load.present_bps)
			level = LOAD_QUEUED;
	}
	return level;
}

bool rates_are_full(const struct rates *rates)
{
	const struct rate *rate = &rates->directions[DOWNLOAD];

	return rate->load.present_bps > fmax(known_bps(rate) / 2, 4 * CAPACITY_MIN_BPS);
}
