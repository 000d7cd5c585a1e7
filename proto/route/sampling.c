/* Counts the flows of busy destinations, by the hash buckets that they keep in use. */
#include "proto/route/sampling.h"

#include "proto/balance/split.h"
#include "proto/route/destination.h"
#include "proto/session/neighbor.h"

/* Each count is a dump of a thousand buckets. */
#define COUNTS_PER_S 40.0

/* The kernel dates buckets by its tick, and a shorter window would miss too many flows. */
#define KERNEL_TICK_US (20 * MILLISECOND_US)
#define WINDOW_MIN_US (3 * KERNEL_TICK_US)

/* A link is so far from full below this that single flows do not matter to it. */
#define HOT_UTILIZATION 0.4
/* The same further on, where only the stiffness of the path shows it. */
#define HOT_STIFFNESS_BURSTS 50

/* The memory of a destination's mean count. */
#define MEAN_COUNTS 30

static bool is_hot(const struct neighbor *neighbor)
{
	return neighbor->link.state.utilization > HOT_UTILIZATION;
}

static bool needs_count(const struct router *router, const struct destination *destination)
{
	for (size_t slot = 0; slot < router->neighbor_count; slot++) {
		const struct neighbor *neighbor = router->neighbors[slot];
		const struct link_state *link = &neighbor->link.state;
		const struct hop *hop = &destination->hops[slot];

		if (hop->weight > 0 && link->busy &&
		    (is_hot(neighbor) || path_is_full(&hop->metric) ||
		     hop->metric.stiffness_us > HOT_STIFFNESS_BURSTS * link->burst_us))
			return true;
	}
	return destination->mode == SPLIT_BUSIEST && is_routed(destination);
}

/* A bucket that has just moved looks as if it were in use. 0: it is too soon to tell. */
static uint64_t window_us(const struct router *router, const struct destination *destination,
			  bool fed)
{
	const uint64_t age_us = router->now_us - destination->written_at_us;

	if (!fed)
		return FLOW_IDLE_US;
	return age_us < KERNEL_TICK_US + WINDOW_MIN_US
		       ? 0
		       : min_u64(age_us - KERNEL_TICK_US, FLOW_IDLE_US);
}

static void counts_take(const struct router *router, struct destination *destination,
			struct hop **counted, const struct bucket_count *counts, size_t count)
{
	uint32_t buckets = 0, used = 0;
	float flows = 0;

	for (size_t i = 0; i < count; i++) {
		buckets += counts[i].held;
		used += counts[i].used;
	}
	for (size_t i = 0; i < count; i++) {
		struct hop *hop = counted[i];
		const float seen = (float)(counts[i].used * flows_per_bucket(used, buckets));

		hop->held = (uint16_t)(counts[i].held * WEIGHT_TOTAL / max_u64(buckets, 1));
		/* A short window misses the flows that pause, and the last count had them. */
		share_set_flows(&hop->share,
				is_placed(destination) && counts[i].window_us < FLOW_IDLE_US
					? fmaxf(hop->share.flows, seen)
					: seen);
		flows += hop->share.flows;
	}
	for (size_t i = 0; is_placed(destination) && flows > 0 && i < count; i++)
		share_follow_flows(&counted[i]->share, flows);
	destination->flows += (flows - destination->flows) / MEAN_COUNTS;
	destination->counted_at_us = router->now_us;
	/* Counts go to those that have flows: lately, or when counts are scarce, just now. */
	if (sampling_finds_quiet(destination) ||
	    (flows == 0 && router->sampling.counts < COUNTS_PER_S * SAVED_S / 2))
		destination->count_at_us = router->now_us + SECOND_US;
}

static void destination_count(struct router *router, struct destination *destination)
{
	struct nexthop hops[NEXTHOPS_MAX] = {0};
	struct bucket_count counts[NEXTHOPS_MAX];
	struct hop *counted[NEXTHOPS_MAX];
	size_t count = 0;

	for (size_t slot = 0; slot < router->neighbor_count; slot++) {
		const struct neighbor *neighbor = router->neighbors[slot];
		struct hop *hop = &destination->hops[slot];

		if (hop->weight == 0 || count == NEXTHOPS_MAX) {
			share_set_flows(&hop->share, 0);
			hop->held = 0;
			continue;
		}
		hops[count] = (struct nexthop){.ifindex = neighbor->interface->info.ifindex,
					       .gateway = neighbor->address,
					       .weight = hop->weight};
		counts[count] = (struct bucket_count){
			.window_us = window_us(router, destination, hop->got_buckets)};
		counted[count++] = hop;
	}
	router->sampling.counts--;
	if (router->ops.count_buckets(router->context, destination->group, hops, count, counts)) {
		counts_take(router, destination, counted, counts, count);
		router->sampling.works = true;
	} else {
		destination->counted_at_us = 0;
		destination->flows = 0;
	}
}

/* On idle links a bucket in use is a ping or a keepalive, which must not keep us placing. */
static void destination_fade(const struct router *router, struct destination *destination)
{
	for (size_t slot = 0; slot < router->neighbor_count; slot++)
		share_set_flows(&destination->hops[slot].share, 0);
	destination->flows -= destination->flows / MEAN_COUNTS;
}

static void destinations_count(struct router *router)
{
	struct sampling *sampling = &router->sampling;

	for (uint32_t tried = 1; tried < router->group_end && sampling->counts >= 1; tried++) {
		sampling->cursor = sampling->cursor % (router->group_end - 1) + 1;

		struct destination *destination = router->destinations[sampling->cursor];

		if (destination == NULL)
			continue;
		if (!needs_count(router, destination)) {
			destination_fade(router, destination);
			destination->counted_at_us = destination->count_at_us = 0;
			destination->flows = 0;
		} else if (!router->busy) {
			destination_fade(router, destination);
		} else if (router->now_us >= destination->count_at_us &&
			   (destination->installed_mode == SPLIT_PLACED ||
			    window_us(router, destination, true) > 0)) {
			destination_count(router, destination);
		}
	}
}

/* The flows that were counted on an interface, and how many of its destinations they cover. */
struct tally {
	float flows;
	unsigned counted;
	unsigned destinations;
};

static struct tally interface_tally(const struct router *router, const struct interface *interface)
{
	struct tally tally = {0};

	for (size_t slot = 0; slot < router->neighbor_count; slot++) {
		if (router->neighbors[slot]->interface != interface)
			continue;
		FOR_EACH_DESTINATION(destination, router) {
			const struct hop *hop = &destination->hops[slot];

			if (hop->weight == 0)
				continue;
			tally.destinations++;
			if (destination->counted_at_us != 0) {
				tally.counted++;
				tally.flows += hop->share.flows;
			}
		}
	}
	return tally;
}

static bool interface_is_hot(const struct router *router, const struct interface *interface)
{
	for (size_t slot = 0; slot < router->neighbor_count; slot++)
		if (router->neighbors[slot]->interface == interface &&
		    is_hot(router->neighbors[slot]))
			return true;
	return false;
}

/* Every destination on a hot link is counted. On another, those that are not have few flows. */
static void interfaces_sum(struct router *router)
{
	double load_bps = 0, flows = 0;

	for (size_t i = 0; i < router->interface_count; i++) {
		struct interface *interface = router->interfaces[i];
		const struct tally tally = interface_tally(router, interface);
		const bool hot = interface_is_hot(router, interface);

		if (hot ? tally.counted == tally.destinations : tally.flows > 0)
			interface->flows = tally.flows;
		/* For a mean over seconds, those counted so far may stand for the rest. */
		if (hot && tally.flows >= 1) {
			load_bps += interface->load.recent_bps;
			flows += (double)tally.flows * tally.destinations / tally.counted;
		}
	}
	flow_size_observe(&router->sampling.size, load_bps, flows);
}

/* A router that stops may leave its groups behind, and they must then split new flows. */
bool sampling_is_enabled(const struct router *router)
{
	return router->ops.count_buckets != NULL && algorithm_balances(&router->params) &&
	       router->phase < PHASE_DRAINING;
}

void sampling_take(struct router *router, double span_s)
{
	struct sampling *sampling = &router->sampling;

	for (size_t i = 0; i < router->interface_count; i++)
		router->interfaces[i]->flows = NAN;
	sampling->counts = fmin(sampling->counts + COUNTS_PER_S * span_s, COUNTS_PER_S * SAVED_S);
	if ((!router->busy && router->scheduler.busiest_count == 0) || !sampling_is_enabled(router))
		return;
	destinations_count(router);
	interfaces_sum(router);
}

bool sampling_finds_quiet(const struct destination *destination)
{
	return destination->counted_at_us != 0 && destination->flows < QUIET_FLOWS;
}

void sampling_date_writes(struct router *router)
{
	for (uint32_t group = 0; router->written.count > 0;) {
		group = bitset_next(&router->written, group);
		bitset_remove(&router->written, group);
		if (router->destinations[group] != NULL)
			router->destinations[group]->written_at_us = router->now_us;
	}
}
