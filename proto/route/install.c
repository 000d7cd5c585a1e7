/* From a destination's shares to the weights of its group in the kernel. */
#include "proto/route/install.h"

#include <stdlib.h>

#include "proto/algorithms/algorithm.h"
#include "proto/prefix/mapping.h"
#include "proto/route/advert.h"

/* The kernel does not put flows back when weights return, so small changes only reshuffle them. */
#define DEAD_BAND 2

struct plan {
	uint64_t idle_us;
	size_t count;
	size_t slots[NEXTHOPS_MAX];
	uint16_t weights[NEXTHOPS_MAX];
};

static void plan_add(struct plan *plan, size_t slot, int weight)
{
	if (weight <= 0 || plan->count == NEXTHOPS_MAX)
		return;
	plan->slots[plan->count] = slot;
	plan->weights[plan->count++] = (uint16_t)weight;
}

/* The largest weight takes up what rounding has left over. */
static void plan_finish(struct plan *plan)
{
	size_t largest = 0;
	int total = 0;

	for (size_t i = 0; i < plan->count; i++) {
		if (plan->weights[i] > plan->weights[largest])
			largest = i;
		total += plan->weights[i];
	}
	if (plan->count > 0)
		plan->weights[largest] = (uint16_t)(plan->weights[largest] + WEIGHT_TOTAL - total);
}

/*
 * Where flows are placed, one hop has all the weight, and the least weight keeps the others' flows
 * where they are. The first write after that hands the idle buckets back, and moves no flow either.
 */
static struct plan plan_make(const struct router *router, const struct destination *destination)
{
	struct plan plan = {.idle_us = is_placed(destination) ||
						       destination->installed_mode == SPLIT_PLACED
					       ? FLOW_IDLE_US
					       : 0};

	for (size_t slot = 0; slot < router->neighbor_count; slot++)
		plan_add(&plan, slot,
			 share_weight(&destination->hops[slot].share, is_placed(destination)));
	plan_finish(&plan);
	return plan;
}

static uint16_t plan_weight(const struct plan *plan, size_t slot)
{
	for (size_t i = 0; i < plan->count; i++)
		if (plan->slots[i] == slot)
			return plan->weights[i];
	return 0;
}

static bool must_write(const struct router *router, const struct destination *destination)
{
	for (size_t slot = 0; slot < router->neighbor_count; slot++)
		if (!hop_has_share(&destination->hops[slot]) && destination->hops[slot].weight > 0)
			return true;
	return destination->pending & PENDING_WRITE;
}

static bool is_worth_writing(const struct router *router, const struct destination *destination,
			     const struct plan *plan)
{
	bool differs = false;

	for (size_t slot = 0; slot < router->neighbor_count; slot++)
		differs |=
			abs(plan_weight(plan, slot) - destination->hops[slot].weight) >= DEAD_BAND;
	if (!is_placed(destination) || !is_routed(destination))
		return differs;
	/* To the kernel a bucket that has just moved is idle, until its flow has sent again. */
	return (differs || (destination->installed_mode == SPLIT_WEIGHTED && plan->count > 1)) &&
	       router->now_us >= destination->moved_at_us + FLOW_IDLE_US;
}

static bool plan_write(struct router *router, const struct destination *destination,
		       const struct plan *plan)
{
	struct nexthop hops[NEXTHOPS_MAX];

	for (size_t i = 0; i < plan->count; i++) {
		const struct neighbor *neighbor = router->neighbors[plan->slots[i]];

		hops[i] = (struct nexthop){neighbor->interface->info.ifindex, neighbor->address,
					   plan->weights[i], neighbor->link.state.mtu};
	}
	router->counters.group_writes++;
	return router->ops.set_group(router->context, destination->group, hops, plan->count,
				     plan->idle_us);
}

static bool plan_install(struct router *router, struct destination *destination,
			 const struct plan *plan)
{
	const bool lazy = is_placed(destination) && plan->idle_us > 0;

	if (!plan_write(router, destination, plan)) {
		destination->pending |= PENDING_WRITE;
		return false;
	}
	for (size_t slot = 0; slot < router->neighbor_count; slot++) {
		struct hop *hop = &destination->hops[slot];
		const uint16_t weight = plan_weight(plan, slot);

		if ((weight > 0) != (hop->weight > 0))
			advert_queue(router->neighbors[slot], destination,
				     algorithm_of(&router->params)->advertises_least
					     ? SEND_PIGGYBACK
					     : SEND_PROMPT);
		hop->weight = weight;
		hop->got_buckets = !lazy || share_takes_new_flows(&hop->share);
	}
	destination->installed_mode = lazy ? SPLIT_PLACED : SPLIT_WEIGHTED;
	destination->pending &= PENDING_REVIEW;
	destination->written_at_us = router->now_us;
	if (!sampling_finds_quiet(destination))
		destination->count_at_us = 0;
	if (router->busy)
		bitset_add(&router->written, destination->group);
	mapping_set_routed(router, destination, plan->count > 0);
	return true;
}

bool install_shares(struct router *router, struct destination *destination)
{
	const struct plan plan = plan_make(router, destination);

	if (must_write(router, destination))
		return plan_install(router, destination, &plan);
	if (!is_worth_writing(router, destination, &plan)) {
		destination->turn = TURN_NONE;
		return true;
	}
	if (is_routed(destination) && !scheduler_allows_write(router, destination))
		return true;
	return plan_install(router, destination, &plan);
}

bool install_move(struct router *router, struct destination *destination, size_t from, size_t to,
		  unsigned flows)
{
	struct hop *left = &destination->hops[from], *joined = &destination->hops[to];
	const int moved = (int)lround(left->held * fmin(flows / fmax(left->share.flows, 1), 1));
	struct plan plan = {0};

	/* The plan rests on a fresh count. With many busy destinations, the pending_moves waits for
	 * one. */
	if (destination->counted_at_us != router->now_us || must_write(router, destination))
		return false;
	left->step.pending_moves = 0;
	if (moved == 0)
		return false;
	share_join(&joined->share);
	for (size_t slot = 0; slot < router->neighbor_count; slot++) {
		struct hop *hop = &destination->hops[slot];
		const int weight =
			hop->held + (slot == to ? moved : 0) - (slot == from ? moved : 0);

		/* Even the least weight keeps one bucket, so a hop that loses all leaves for now.
		 */
		if (hop->weight > 0 || slot == to)
			plan_add(&plan, slot, weight);
		hop->step.pending_moves = 0;
	}
	plan_finish(&plan);
	if (!plan_install(router, destination, &plan))
		return false;
	share_move_flows(&left->share, &joined->share, flows);
	destination->moved_at_us = router->now_us;
	return true;
}
