/*
 * While flows are large enough to be placed, those of all destinations are. The busiest few may
 * change their next hop at every sample of the queues. The rest take turns. Each turn uses the
 * queues of that moment, so most of their new flows still go to the path that has room.
 *
 * In weighted mode, writes stop as the weights converge, so only idle destinations take turns.
 */
#include "proto/route/scheduler.h"

#include "proto/route/destination.h"

/* For each of the two buckets. A write takes 0.3 ms of CPU, and waits for the kernel's readers. */
#define WRITES_PER_S 60.0
/* A write walks the IPv6 table, and this many routes double its cost. */
#define ROUTES_PER_WRITE 2000.0
/* A next hop with no flows leaves in 2.6 s, by when most flows that no count saw have ended. */
#define UNCOUNTED_MEAN_ROUNDS 4

static double write_cost(const struct router *router)
{
	return 1 + (double)router->ipv6_route_count / ROUTES_PER_WRITE;
}

static bool write_take(const struct router *router, struct token_bucket *bucket)
{
	return tokens_take(bucket, router->scheduler.refilled_at_us,
			   (uint64_t)(write_cost(router) * SECOND_US / WRITES_PER_S),
			   KERNEL_BURST_US);
}

/* One of the busiest counts double, so that near equals do not keep changing places. */
static float priority_of(const struct destination *destination)
{
	return destination->mode == SPLIT_BUSIEST ? 2 * destination->flows : destination->flows;
}

/* Lists the destinations with the most flows, in falling order. */
static void busiest_find(struct router *router)
{
	uint32_t *busiest = router->scheduler.busiest;
	size_t *count = &router->scheduler.busiest_count;
	const size_t most = (size_t)ceil(BUSIEST_MAX / write_cost(router));

	FOR_EACH_DESTINATION(destination, router) {
		size_t i = *count;

		if (destination->flows < QUIET_FLOWS || destination->local)
			continue;
		*count += *count < most;
		for (; i > 0 &&
		       priority_of(router->destinations[busiest[i - 1]]) < priority_of(destination);
		     i--)
			if (i < most)
				busiest[i] = busiest[i - 1];
		if (i < most)
			busiest[i] = destination->group;
	}
}

static enum split_mode mode_of(const struct router *router, const struct destination *destination)
{
	const struct scheduler *scheduler = &router->scheduler;
	/* Weighted mode would move running flows, and NAT would break them. */
	const bool placed =
		scheduler->busiest_count > 0 || (destination->translated && router->sampling.works);

	for (size_t i = 0; i < scheduler->busiest_count; i++)
		if (scheduler->busiest[i] == destination->group)
			return SPLIT_BUSIEST;
	return placed && !destination->local ? SPLIT_PLACED : SPLIT_WEIGHTED;
}

/* Over the members of its group, at the last count. */
static float counted_flows(const struct router *router, const struct destination *destination)
{
	float flows = 0;

	FOREACH(hop, router, destination)
		if (hop_has_share(hop))
			flows += hop->share.flows;
	return flows;
}

/*
 * Only the busiest destinations are counted often enough for their shares to follow the counts. The
 * others take the next hop for new flows to have one more than was last counted. A next hop with
 * none then leaves the group, which it must: it cannot route through us while we may send to it.
 */
static void shares_estimate(struct router *router, struct destination *destination)
{
	const float flows = counted_flows(router, destination) + 1;

	FOREACH(hop, router, destination) {
		const bool gets_new = hop->weight > WEIGHT_TOTAL / 2;

		if (!hop->share.member)
			continue;
		share_follow(&hop->share, (hop->share.flows + gets_new) / flows,
			     UNCOUNTED_MEAN_ROUNDS);
		if (destination->translated)
			share_join(&hop->share);
		if (!hop->share.member)
			destination_touch(router, destination);
	}
}

static void mode_update(struct router *router, struct destination *destination)
{
	const bool was_placed = is_placed(destination);

	destination->mode = mode_of(router, destination);
	if (destination->mode == SPLIT_PLACED && destination->installed_mode == SPLIT_PLACED)
		shares_estimate(router, destination);
	if (is_placed(destination) == was_placed)
		return;

	const float flows = counted_flows(router, destination);

	FOREACH(hop, router, destination)
		share_set_mode(&hop->share, !was_placed, flows);
	destination_touch(router, destination);
}

static void modes_set(struct router *router, bool placing)
{
	router->scheduler.busiest_count = 0;
	if (placing)
		busiest_find(router);
	FOR_EACH_DESTINATION(destination, router)
		mode_update(router, destination);
}

void router_set_translated(struct router *router, uint32_t group, bool translated)
{
	struct destination *destination = destination_of_group(router, group);

	translated &= algorithm_balances(&router->params);
	if (destination == NULL || destination->translated == translated)
		return;
	destination->translated = translated;
	mode_update(router, destination);
}

void scheduler_review(struct router *router)
{
	if (router->scheduler.busiest_count > 0 && !sampling_is_enabled(router))
		modes_set(router, false);
}

void scheduler_end_round(struct router *router)
{
	struct scheduler *scheduler = &router->scheduler;

	scheduler->refilled_at_us = router->now_us;
	if (router->busy || scheduler->busiest_count > 0)
		modes_set(router, sampling_is_enabled(router) && router->sampling.size.whole);
	/* Those that wait are served first. Any turns that are left go to whichever asks. */
	for (uint32_t tried = 1; tried < router->group_end; tried++) {
		const uint32_t group = scheduler->cursor % (router->group_end - 1) + 1;
		struct destination *destination = router->destinations[group];

		if (destination != NULL && destination->turn == TURN_AWAITED) {
			if (!write_take(router, &scheduler->turns))
				break;
			destination->turn = TURN_GIVEN;
			destination_touch(router, destination);
		}
		scheduler->cursor = group;
	}
}

bool scheduler_allows_write(struct router *router, struct destination *destination)
{
	const bool given = destination->turn == TURN_GIVEN;

	destination->turn = TURN_NONE;
	if (destination->mode == SPLIT_BUSIEST)
		return write_take(router, &router->scheduler.writes);
	/* A router that is stopping will have no later turn. */
	if (given || router->phase >= PHASE_DRAINING ||
	    !(is_placed(destination) || sampling_finds_quiet(destination)) ||
	    write_take(router, &router->scheduler.turns))
		return true;
	destination->turn = TURN_AWAITED;
	return false;
}
