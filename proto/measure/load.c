/* An interface's offered load, backlog and drops in each round, from its counters. */
#include "proto/measure/load.h"

#include <math.h>

/* Up to this much in a round is neighbour discovery or the like, and the link counts as idle. */
#define CHATTER_BYTES 400

/* The variance is averaged over a few rounds. That is often too low, hence the margin. */
#define VARIANCE_ROUNDS 8
#define VARIANCE_MARGIN 2

/* A reading this far from the average is a real change, and replaces the average. */
#define LEAP_DEVIATIONS 3.0
#define LEAP_FRACTION 0.1 /* of the bandwidth; a smaller change can wait a round */

/* About the pause between two windows of a TCP flow, which should not look like its end. */
#define PRESENT_US 40e3

/* No queue forms at this part of a rate that the link has carried. */
#define LIGHT_FRACTION 0.3
/* That rate fades over this time in use, because the link may have become slower. */
#define RECORD_MEMORY_S 600.0

/* A counter lags if it misses our own packets in this part of the samples that should show one. */
#define STALLS_MAX 0.25
#define STALL_SAMPLES 8 /* so that one miss stays below that */

static void round_start(struct load *load)
{
	load->first = load->last;
	load->first_at_us = load->last_at_us;
	load->samples = 0;
	load->sum_bytes = load->sum_square_bytes = load->most_bytes = 0;
	load->least_bytes = INFINITY;
	load->control_bytes = load->control_packets = 0;
}

static bool counters_restarted(const struct link_counters *old, const struct link_counters *now)
{
	return now->sent_bytes < old->sent_bytes || now->sent_packets < old->sent_packets ||
	       now->dropped_packets < old->dropped_packets ||
	       now->marked_packets < old->marked_packets;
}

static bool counter_lags(double *stalls, bool stalled)
{
	*stalls += (stalled - *stalls) / STALL_SAMPLES;
	return *stalls > STALLS_MAX;
}

/* False if the counts of what was sent are out of date. */
static bool counters_check(struct load *load, uint64_t now_us, const struct link_counters *counters)
{
	const bool unmoved = counters->sent_bytes == load->last.sent_bytes &&
			     counters->backlog_bytes == 0 &&
			     counters->dropped_packets == load->last.dropped_packets;

	if (load->heard_at_us > load->looked_at_us)
		load->received_lags =
			counter_lags(&load->received_stalls,
				     counters->received_bytes == load->looked_received_bytes);
	if (load->sent_at_us >= load->looked_at_us && load->control_packets > 0)
		load->sent_lags = counter_lags(&load->sent_stalls, unmoved);
	load->looked_at_us = now_us;
	load->looked_received_bytes = counters->received_bytes;
	return !(load->sent_lags && unmoved);
}

void load_sample(struct load *load, uint64_t now_us, const struct link_counters *counters)
{
	const bool afresh = !load->started || counters_restarted(&load->last, counters);
	const double backlog_bytes = (double)counters->backlog_bytes;

	if (!counters_check(load, now_us, counters))
		return;
	if (afresh)
		load->history_count = 0;
	load->history[load->history_count++ % LOAD_HISTORY] =
		(struct load_point){now_us, counters->sent_bytes};
	if (!afresh && now_us > load->last_at_us) {
		const double span_us = (double)(now_us - load->last_at_us);
		const double sent_bps =
			(double)(counters->sent_bytes - load->last.sent_bytes) * 8e6 / span_us;

		load->present_bps +=
			(sent_bps - load->present_bps) * span_us / (span_us + PRESENT_US);
		load->mean_bps += (sent_bps - load->mean_bps) * span_us / (span_us + LOAD_MEAN_US);
	}
	load->started = true;
	load->last = *counters;
	load->last_at_us = now_us;
	if (afresh) {
		round_start(load);
		return;
	}
	load->samples++;
	load->sum_bytes += backlog_bytes;
	load->sum_square_bytes += backlog_bytes * backlog_bytes;
	load->least_bytes = fmin(load->least_bytes, backlog_bytes);
	load->most_bytes = fmax(load->most_bytes, backlog_bytes);
}

/*
 * The standard deviation of one round's reading. It is that of Poisson arrivals, or less if the
 * readings have been steadier than that.
 */
static double deviation_bps(struct load *load, double previous_bps, double span_s)
{
	const double level_bps = fmax(load->offered_bps, load->recent_bps);
	const double bound = level_bps * load->packet_bytes * 8 / span_s;
	const double jump_bps = load->recent_bps - previous_bps;

	load->variance +=
		(fmin(jump_bps * jump_bps / 2, 4 * bound) - load->variance) / VARIANCE_ROUNDS;
	return sqrt(fmin(VARIANCE_MARGIN * load->variance, bound));
}

/* Averages over about two rounds. A longer lag would make the control loop oscillate. */
static void smooth(struct load *load, double deviation_bps, double bandwidth_bps)
{
	const double change_bps = load->recent_bps - load->offered_bps;
	const bool leap =
		load->sent_lags ||
		fabs(change_bps) > LEAP_DEVIATIONS * deviation_bps + LEAP_FRACTION * bandwidth_bps;

	load->offered_bps += leap ? change_bps : change_bps / 2;
	load->noise_bps = leap ? deviation_bps : deviation_bps / sqrt(3);
}

void load_record(struct load *load, double rate_bps, double busy_s)
{
	load->record_bps = fmax(load->record_bps * exp(-busy_s / RECORD_MEMORY_S), rate_bps);
}

void load_end_round(struct load *load, double bandwidth_bps)
{
	if (load->samples == 0 || load->last_at_us == load->first_at_us)
		return;

	const struct link_counters *first = &load->first;
	const struct link_counters *last = &load->last;
	const double span_s = (double)(load->last_at_us - load->first_at_us) / SECOND_US;
	const uint64_t sent_bytes = last->sent_bytes - first->sent_bytes;
	const uint64_t sent_packets = last->sent_packets - first->sent_packets;
	const double dropped = (double)(last->dropped_packets - first->dropped_packets);
	const double marked = (double)(last->marked_packets - first->marked_packets);
	const double previous_bps = load->recent_bps;
	const bool traffic = sent_bytes > load->control_bytes + CHATTER_BYTES || dropped > 0;

	if (traffic && sent_packets > 0)
		load->packet_bytes = (double)sent_bytes / (double)sent_packets;
	if (traffic && sent_packets > load->control_packets)
		load->data_packets += sent_packets - load->control_packets;

	/* An ECN mark counts as a drop: without ECN the qdisc would have dropped the packet. */
	const double offered_bytes = (double)sent_bytes - (double)load->control_bytes +
				     (dropped + marked) * load->packet_bytes +
				     (double)last->backlog_bytes - (double)first->backlog_bytes;

	load->recent_bps = traffic ? fmax(offered_bytes, 0) * 8 / span_s : 0;
	load->sent_bps = (double)sent_bytes * 8 / span_s;
	load_record(load, load->sent_bps, traffic ? span_s : 0);
	load->loss = fmin((dropped + marked) / fmax(dropped + (double)sent_packets, 1), 1);
	load->backlog_bytes = traffic ? load->sum_bytes / load->samples : 0;
	load->backlog_square_bytes = traffic ? load->sum_square_bytes / load->samples : 0;
	load->standing_bytes = traffic ? load->least_bytes : 0;
	load->peak_bytes = load->most_bytes;
	smooth(load, deviation_bps(load, previous_bps, span_s), bandwidth_bps);
	if (!traffic && load->offered_bps < 0.002 * bandwidth_bps)
		load->offered_bps = 0;
	load->busy = traffic || load->offered_bps > 0;
	if (traffic)
		load->busy_at_us = load->last_at_us;
	round_start(load);
}

static size_t history_first(const struct load *load)
{
	return load->history_count > LOAD_HISTORY ? load->history_count - LOAD_HISTORY : 0;
}

/* Lindley's recursion, with each sample's bytes spread evenly over its time. */
double load_queue_us(const struct load *load, double rate_bps, uint64_t since_us, double queue_us)
{
	for (size_t i = history_first(load) + 1; i < load->history_count; i++) {
		const struct load_point *from = &load->history[(i - 1) % LOAD_HISTORY];
		const struct load_point *to = &load->history[i % LOAD_HISTORY];
		const uint64_t start_us = max_u64(from->at_us, since_us);

		if (to->at_us <= start_us)
			continue;

		const double growth = (double)(to->sent_bytes - from->sent_bytes) * 8e6 / rate_bps /
					      (double)(to->at_us - from->at_us) -
				      1;

		queue_us = fmax(queue_us + growth * (double)(to->at_us - start_us), 0);
	}
	return queue_us;
}

double load_rate_bps(const struct load *load, uint64_t since_us, uint64_t until_us)
{
	double bits = 0, span_us = 0;

	for (size_t i = history_first(load) + 1; i < load->history_count; i++) {
		const struct load_point *from = &load->history[(i - 1) % LOAD_HISTORY];
		const struct load_point *to = &load->history[i % LOAD_HISTORY];
		const double part_us = (double)min_u64(to->at_us, until_us) -
				       (double)max_u64(from->at_us, since_us);

		if (part_us <= 0)
			continue;
		bits += 8.0 * (double)(to->sent_bytes - from->sent_bytes) * part_us /
			(double)(to->at_us - from->at_us);
		span_us += part_us;
	}
	return span_us > 0 ? bits * 1e6 / span_us : load->present_bps;
}

bool load_is_light(const struct load *load, uint64_t at_us)
{
	/* A burst's queue may take this long to drain. */
	return load_peak_bps(load, at_us - min_u64(at_us, SECOND_US / 4), 1) <
	       LIGHT_FRACTION * load->record_bps;
}

double load_peak_bps(const struct load *load, uint64_t since_us, size_t samples)
{
	double peak_bps = 0;

	for (size_t i = history_first(load) + samples; i < load->history_count; i++) {
		const struct load_point *from = &load->history[(i - samples) % LOAD_HISTORY];
		const struct load_point *to = &load->history[i % LOAD_HISTORY];

		if (to->at_us > max_u64(from->at_us, since_us))
			peak_bps = fmax(peak_bps, (double)(to->sent_bytes - from->sent_bytes) *
							  8e6 / (double)(to->at_us - from->at_us));
	}
	return peak_bps;
}

/* The bytes sent since a sample had all passed once the queue drained, which bounds the rate. */
double load_least_rate_bps(const struct load *load, uint64_t since_us, uint64_t until_us,
			   uint64_t sent_bytes, double queue_us)
{
	double rate_bps = 0;

	for (size_t i = history_first(load); i < load->history_count; i++) {
		const uint64_t at_us = load->history[i % LOAD_HISTORY].at_us;
		const uint64_t before = load->history[i % LOAD_HISTORY].sent_bytes;

		if (at_us >= since_us && at_us < until_us && before < sent_bytes)
			rate_bps =
				fmax(rate_bps, (double)(sent_bytes - before) * 8e6 /
						       fmax((double)(until_us - at_us) + queue_us,
							    RATE_SPAN_MIN_US));
	}
	return rate_bps;
}
