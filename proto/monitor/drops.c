/*
 * Detects that the kernel drops transit traffic, whatever the cause: a firewall that we cannot
 * read, a rule for some addresses, an IPsec policy.
 *
 * Every firewall drops something, so drops count only while they are most of all traffic, and the
 * neighbours have sent enough to account for them. Once the neighbours avoid us there is no traffic
 * to measure, so we let it return after a hold-down.
 */
#include "proto/monitor/drops.h"

#include "proto/monitor/echo.h"

#define IPV6 1
/* "Most" is this many times the rest. */
#define DOMINANT_RATIO 3
/* A run of samples ends after this long without drops: two intervals of a default ping. */
#define RUN_GAP_US (2 * SECOND_US)

/* Each retry loses traffic for a second or two, so it is rarer than for a link that flaps. */
static const struct hold_rule rule = {.first_us = 15 * SECOND_US,
				      .max_us = 240 * SECOND_US,
				      .growth = 2,
				      .memory_us = 240 * SECOND_US};

/* Without our own protocol's packets, which may be of either family. */
static uint64_t passed_between(const struct drop_sample *a, const struct drop_sample *b,
			       size_t family)
{
	return counter_growth(a->families[family].forwarded, b->families[family].forwarded) +
	       counter_growth(b->control_packets - a->control_packets,
			      b->families[family].delivered - a->families[family].delivered);
}

/* 0 unless it is most of the family's traffic. */
static uint64_t dropped_between(const struct drop_sample *a, const struct drop_sample *b,
				size_t family)
{
	const uint64_t dropped =
		counter_growth(a->families[family].dropped, b->families[family].dropped);

	return dropped >= DOMINANT_RATIO * passed_between(a, b, family) ? dropped : 0;
}

/*
 * A gateway drops scans from outside all day, so the routing links must have brought the packets.
 * Offloads make the count of arrivals inexact, so it proves nothing if most traffic passes.
 */
static bool came_from_neighbors(const struct drop_sample *a, const struct drop_sample *b,
				uint64_t dropped)
{
	const uint64_t passed = passed_between(a, b, 0) + passed_between(a, b, IPV6);

	return passed <= (DOMINANT_RATIO + 1) * dropped &&
	       counter_growth(a->arrivals, b->arrivals) >=
		       b->control_packets - a->control_packets + passed + dropped / 2;
}

/*
 * A correct firewall may drop the neighbours' echoes, which are IPv6. One stream at their rate is
 * also ignored in either family: that covers a default ping and VRRP.
 */
static bool is_harmless(const struct drop_sample *a, const struct drop_sample *b, size_t family,
			uint64_t dropped)
{
	const uint64_t span_us = b->at_us - a->at_us;

	return dropped * ECHO_INTERVAL_US < span_us ||
	       (family == IPV6 && dropped <= b->neighbors * (1 + span_us / ECHO_INTERVAL_US));
}

/* True when a run of at least three samples shows that transit traffic is dropped. */
static bool run_extend(struct drops *drops, size_t family, const struct drop_sample *sample)
{
	struct drop_family *run = &drops->families[family];
	const struct drop_sample first = run->first;
	const bool dropping =
		drops->last.at_us != 0 && dropped_between(&drops->last, sample, family) > 0;

	if (dropping)
		run->dropped_at_us = sample->at_us;
	if (first.at_us == 0) {
		if (dropping)
			run->first = *sample;
		return false;
	}

	const uint64_t dropped = dropped_between(&first, sample, family);
	const bool enough = dropping && dropped >= DROPPED_MIN &&
			    sample->at_us >= first.at_us + 2 * DROP_SAMPLE_US;

	if (enough || sample->at_us > run->dropped_at_us + RUN_GAP_US)
		run->first.at_us = 0;
	return enough && !is_harmless(&first, sample, family, dropped) &&
	       came_from_neighbors(&first, sample, dropped);
}

void drops_sample(struct drops *drops, const struct drop_sample *sample)
{
	for (size_t family = 0; family < DROP_FAMILIES; family++) {
		if (!run_extend(drops, family, sample) || sample->families[family].explained)
			continue;
		if (!drops_confirmed(drops))
			hold_down_count_failure(&drops->hold, &rule, sample->at_us);
		drops->hold.until_us =
			sample->at_us + hold_down_us(&drops->hold, &rule, sample->at_us);
		drops->families[family].confirmed = true;
	}
	drops->last = *sample;
}

void drops_expire(struct drops *drops, bool policy_changed, uint64_t now_us)
{
	if (policy_changed || now_us >= drops->hold.until_us)
		drops->families[0].confirmed = drops->families[IPV6].confirmed = false;
}

uint64_t drops_suspected_since_us(const struct drops *drops)
{
	return max_u64(drops->families[0].first.at_us, drops->families[IPV6].first.at_us);
}
