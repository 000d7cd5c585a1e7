/*
 * While any destination has whole flows, the new flows of all are placed. The busiest few follow
 * every sample of the queues. The rest take turns, and as each turn goes by the queues of that
 * moment, their flows together still lean to the path that has room.
 *
 * A fluid's writes die down as its shares settle, so it takes turns only where it has no flows.
 */
#include "proto/route/scheduler.h"

#include "proto/route/destination.h"

/* A write takes 0.3 ms, and waits for the kernel's readers. There are as many again for turns. */
#define WRITES_PER_S 60.0
/* A write walks the IPv6 table, and this many routes double its cost. */
#define ROUTES_PER_WRITE 2000.0

static double write_cost(const struct router *router)
{
	return 1 + (double)router->ipv6_route_count / ROUTES_PER_WRITE;
}

/* One of the busiest counts double, so that near equals do not keep changing places. */
static float claim_of(const struct router *router, uint32_t group)
{
	const struct destination *destination = router->destinations[group];

	return destination->mode == SPLIT_BUSIEST ? 2 * destination->flows : destination->flows;
}

static bool is_listed(const struct scheduler *scheduler, uint32_t group)
{
	for (size_t i = 0; i < scheduler->busiest_count; i++)
		if (scheduler->busiest[i] == group)
			return true;
	return false;
}

/* Those with the most flows, in that order. */
static void busiest_find(struct router *router)
{
	struct scheduler *scheduler = &router->scheduler;
	const size_t most = (size_t)ceil(BUSIEST_MAX / write_cost(router));

	FOR_EACH_DESTINATION(destination, router) {
		size_t i = scheduler->busiest_count;

		if (destination->flows < QUIET_FLOWS || destination->local)
			continue;
		scheduler->busiest_count += scheduler->busiest_count < most;
		for (; i > 0 && claim_of(router, scheduler->busiest[i - 1]) <
					claim_of(router, destination->group);
		     i--)
			if (i < most)
				scheduler->busiest[i] = scheduler->busiest[i - 1];
		if (i < most)
			scheduler->busiest[i] = destination->group;
	}
}

static void mode_change(struct router *router, struct destination *destination, bool placed)
{
	for (size_t slot = 0; slot < router->neighbor_count; slot++)
		if (placed)
			share_begin_placing(&destination->hops[slot].share);
		else
			share_end_placing(&destination->hops[slot].share);
	destination_touch(router, destination);
}

/*
 * Its counts are too rare for the shares to follow. A next hop that gets no flows must still leave
 * the group, since that neighbour cannot turn to us while we may send to it.
 */
static void shares_fade(struct router *router, struct destination *destination)
{
	double faded = 0;

	for (size_t slot = 0; slot < router->neighbor_count; slot++) {
		struct hop *hop = &destination->hops[slot];

		if (!hop->share.member || hop->share.flows > 0 ||
		    share_takes_new_flows(&hop->share) || hop->weight > WEIGHT_TOTAL / 2)
			continue;
		faded += share_fade(&hop->share);
		if (!hop->share.member)
			destination_touch(router, destination);
	}
	for (size_t slot = 0; slot < router->neighbor_count; slot++)
		if (destination->hops[slot].weight > WEIGHT_TOTAL / 2)
			share_add_carried(&destination->hops[slot].share, faded);
}

static void placed_choose(struct router *router, bool enabled)
{
	const struct scheduler *scheduler = &router->scheduler;

	router->scheduler.busiest_count = 0;
	if (enabled)
		busiest_find(router);
	FOR_EACH_DESTINATION(destination, router) {
		const bool placed = scheduler->busiest_count > 0 && !destination->local;

		if (placed != is_placed(destination))
			mode_change(router, destination, placed);
		destination->mode = is_listed(scheduler, destination->group) ? SPLIT_BUSIEST
				    : placed				     ? SPLIT_PLACED
									     : SPLIT_WEIGHTED;
		if (destination->mode == SPLIT_PLACED &&
		    destination->installed_mode == SPLIT_PLACED)
			shares_fade(router, destination);
	}
}

static bool spend(const struct router *router, double *writes)
{
	if (*writes <= 0)
		return false;
	*writes -= write_cost(router);
	return true;
}

/* Those that wait come first, so any turns that are left can go to whoever asks. */
static void turns_give(struct router *router)
{
	struct scheduler *scheduler = &router->scheduler;

	for (uint32_t tried = 1; tried < router->group_end && scheduler->turns > 0; tried++) {
		scheduler->cursor = scheduler->cursor % (router->group_end - 1) + 1;

		struct destination *destination = router->destinations[scheduler->cursor];

		if (destination == NULL || destination->turn != TURN_AWAITED)
			continue;
		spend(router, &scheduler->turns);
		destination->turn = TURN_GIVEN;
		destination_touch(router, destination);
	}
}

void scheduler_review(struct router *router)
{
	if (router->scheduler.busiest_count > 0 && !sampling_is_enabled(router))
		placed_choose(router, false);
}

void scheduler_end_round(struct router *router, double span_s)
{
	struct scheduler *scheduler = &router->scheduler;

	scheduler->writes = fmin(scheduler->writes + WRITES_PER_S * span_s, WRITES_PER_S * SAVED_S);
	scheduler->turns = fmin(scheduler->turns + WRITES_PER_S * span_s, WRITES_PER_S * SAVED_S);
	if (router->busy || scheduler->busiest_count > 0)
		placed_choose(router, sampling_is_enabled(router) && router->sampling.size.whole);
	turns_give(router);
}

bool scheduler_allows_write(struct router *router, struct destination *destination)
{
	const bool given = destination->turn == TURN_GIVEN;

	destination->turn = TURN_NONE;
	if (destination->mode == SPLIT_BUSIEST)
		return spend(router, &router->scheduler.writes);
	if (given || !(is_placed(destination) || sampling_finds_quiet(destination)) ||
	    spend(router, &router->scheduler.turns))
		return true;
	destination->turn = TURN_AWAITED;
	return false;
}
