/* Counts the flows of busy destinations, by the hash buckets that they keep in use. */
#include "proto/route/sampling.h"

#include "proto/route/destination.h"
#include "proto/session/neighbor.h"

/* At most 20 counts a second. Each dumps a thousand buckets, so they take about 1% of a core. */
#define COUNT_COST_US (SECOND_US / 20)
/* The kernel records when a bucket was used only to its tick. */
#define KERNEL_TICK_US (20 * MILLISECOND_US)

/* Below this utilisation, a single flow makes no difference to a link. */
#define LOADED_UTILIZATION 0.4
/* A path this stiff, in burst times, has a link further on that is about two thirds used. */
#define LOADED_STIFFNESS_BURSTS 50

static bool is_loaded(const struct neighbor *neighbor)
{
	return neighbor->link.state.utilization > LOADED_UTILIZATION;
}

static bool needs_count(const struct router *router, const struct destination *destination)
{
	FOREACH(neighbor, router) {
		const struct link_state *link = &neighbor->link.state;
		const struct hop *hop = &destination->hops[neighbor->slot];

		if (hop->weight > 0 && link->busy &&
		    (is_loaded(neighbor) || path_is_full(&hop->metric) ||
		     hop->metric.stiffness_us > LOADED_STIFFNESS_BURSTS * link->burst_us))
			return true;
	}
	return destination->mode == SPLIT_BUSIEST && is_routed(destination);
}

/*
 * How far back a count may look. The kernel reports a bucket that has just moved as used, so the
 * window must start after the write. 0: it would be under three ticks, and miss too many flows.
 */
static uint64_t window_after_write_us(const struct router *router,
				      const struct destination *destination)
{
	const uint64_t age_us = router->now_us - destination->written_at_us;

	return age_us < 4 * KERNEL_TICK_US ? 0 : min_u64(age_us - KERNEL_TICK_US, FLOW_IDLE_US);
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
		/* A short window misses flows that pause, so it may not lower the last count. */
		share_set_flows(&hop->share,
				is_placed(destination) && counts[i].window_us < FLOW_IDLE_US
					? fmaxf(hop->share.flows, seen)
					: seen);
		flows += hop->share.flows;
	}
	for (size_t i = 0; is_placed(destination) && flows > 0 && i < count; i++) {
		share_follow(&counted[i]->share, counted[i]->share.flows / flows, MEAN_SAMPLES);
		/* A count misses idle connections, so behind NAT the hop stays in the group. */
		if (destination->translated)
			share_join(&counted[i]->share);
	}
	destination->flows += (flows - destination->flows) / MEAN_SAMPLES;
	destination->counted_at_us = router->now_us;
	/* Count less often if it is idle, or if it has no flows now and counts are scarce. */
	if (sampling_finds_quiet(destination) ||
	    (flows == 0 &&
	     tokens_spent_us(&router->sampling.counts, router->now_us) > KERNEL_BURST_US / 2))
		destination->count_at_us = router->now_us + SECOND_US;
}

static void destination_count(struct router *router, struct destination *destination)
{
	struct nexthop hops[NEXTHOPS_MAX] = {0};
	struct bucket_count counts[NEXTHOPS_MAX];
	struct hop *counted[NEXTHOPS_MAX];
	size_t count = 0;

	FOREACH(neighbor, router) {
		struct hop *hop = &destination->hops[neighbor->slot];

		if (hop->weight == 0 || count == NEXTHOPS_MAX) {
			share_set_flows(&hop->share, 0);
			hop->held = 0;
			continue;
		}
		hops[count] = (struct nexthop){.ifindex = neighbor->interface->info.ifindex,
					       .gateway = neighbor->address,
					       .weight = hop->weight};
		counts[count] = (struct bucket_count){
			.window_us = hop->got_buckets ? window_after_write_us(router, destination)
						      : FLOW_IDLE_US};
		counted[count++] = hop;
	}
	if (router->ops.count_buckets(router->context, destination->group, hops, count, counts)) {
		counts_take(router, destination, counted, counts, count);
		router->sampling.works = true;
	} else {
		destination->counted_at_us = 0;
		destination->flows = 0;
	}
}

/* Takes it to have no flows, without a count. */
static void destination_clear(const struct router *router, struct destination *destination)
{
	FOREACH(hop, router, destination)
		share_set_flows(&hop->share, 0);
}

static void destinations_count(struct router *router)
{
	struct sampling *sampling = &router->sampling;

	for (uint32_t tried = 1; tried < router->group_end; tried++) {
		const uint32_t group = sampling->cursor % (router->group_end - 1) + 1;
		struct destination *destination = router->destinations[group];

		if (destination == NULL) {
			/* The group is not in use. */
		} else if (!needs_count(router, destination)) {
			destination_clear(router, destination);
			destination->counted_at_us = destination->count_at_us = 0;
			destination->flows = 0;
		} else if (!router->busy) {
			/* On idle links only keepalives use buckets, and they are no flows. */
			destination_clear(router, destination);
			destination->flows -= destination->flows / MEAN_SAMPLES;
		} else if (router->now_us >= destination->count_at_us &&
			   (destination->installed_mode == SPLIT_PLACED ||
			    window_after_write_us(router, destination) > 0)) {
			if (!tokens_take(&sampling->counts, router->now_us, COUNT_COST_US,
					 KERNEL_BURST_US - COUNT_COST_US))
				return;
			destination_count(router, destination);
		}
		sampling->cursor = group;
	}
}

static void destination_tally(const struct router *router, const struct destination *destination)
{
	for (size_t slot = 0; slot < router->neighbor_count; slot++) {
		struct flow_tally *tally = &router->neighbors[slot]->interface->tally;

		if (destination->hops[slot].weight == 0)
			continue;
		tally->destinations++;
		if (destination->counted_at_us != 0) {
			tally->counted++;
			tally->flows += destination->hops[slot].share.flows;
		}
	}
}

static void interfaces_sum(struct router *router)
{
	double load_bps = 0, flows = 0;

	FOR_EACH_DESTINATION(destination, router)
		destination_tally(router, destination);
	FOREACH(neighbor, router)
		neighbor->interface->tally.loaded |= is_loaded(neighbor);
	for (size_t i = 0; i < router->interface_count; i++) {
		struct interface *interface = router->interfaces[i];
		const struct flow_tally *tally = &interface->tally;

		/* On a link that is not loaded, the destinations with no count have few flows. */
		if (tally->loaded ? tally->counted == tally->destinations : tally->flows > 0)
			interface->flows = tally->flows;
		/* For a mean over seconds, those counted so far may stand for the rest. */
		if (tally->loaded && tally->flows >= 1) {
			load_bps += interface->load.recent_bps;
			flows += (double)tally->flows * tally->destinations / tally->counted;
		}
	}
	flow_size_observe(&router->sampling.size, load_bps, flows);
}

/* A router that stops may leave its groups in the kernel, so it goes back to weighted mode. */
bool sampling_is_enabled(const struct router *router)
{
	return router->ops.count_buckets != NULL && algorithm_balances(&router->params) &&
	       router->phase < PHASE_DRAINING;
}

void sampling_take(struct router *router)
{
	for (size_t i = 0; i < router->interface_count; i++) {
		router->interfaces[i]->flows = NAN;
		router->interfaces[i]->tally = (struct flow_tally){0};
	}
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
