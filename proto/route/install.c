/* From a destination's shares to the weights of its group in the kernel. */
#include "proto/route/select.h"

#include <stdlib.h>

#include "proto/prefix/mapping.h"
#include "proto/route/advert.h"

/* The kernel does not put flows back when weights return, so a change of 1 only reshuffles them. */
#define DEAD_BAND 2
/* Behind NAT, a silent connection keeps its next hop for as long as RFC 4787 keeps a mapping. */
#define NAT_IDLE_US (300 * SECOND_US)

/* The largest new weight takes up the error of rounding. Returns the number of next hops. */
static size_t weights_complete(const struct router *router, struct destination *destination)
{
	struct hop *largest = destination->hops;
	size_t count = 0;
	int total = 0;

	FOREACH(hop, router, destination) {
		if (count == NEXTHOPS_MAX)
			hop->new_weight = 0;
		if (hop->new_weight > largest->new_weight)
			largest = hop;
		total += hop->new_weight;
		count += hop->new_weight > 0;
	}
	if (count > 0)
		largest->new_weight = (uint16_t)(largest->new_weight + WEIGHT_TOTAL - total);
	return count;
}

static bool must_write(const struct router *router, const struct destination *destination)
{
	FOREACH(hop, router, destination)
		if (!hop_has_share(hop) && hop->weight > 0)
			return true;
	return destination->pending & PENDING_WRITE;
}

static bool is_worth_writing(const struct router *router, const struct destination *destination,
			     size_t count)
{
	bool differs = false;

	FOREACH(hop, router, destination)
		differs |= abs(hop->new_weight - hop->weight) >= DEAD_BAND;
	if (!is_placed(destination) || !is_routed(destination))
		return differs;
	/* A bucket that has just moved counts as idle until its flow sends again, so wait. */
	return (differs || (destination->installed_mode == SPLIT_WEIGHTED && count > 1)) &&
	       router->now_us >= destination->moved_at_us + FLOW_IDLE_US;
}

/* Gives the kernel the new weights. With `idle_us` above 0, running flows stay where they are. */
static bool group_write(struct router *router, struct destination *destination, uint64_t idle_us)
{
	const bool placed = is_placed(destination) && idle_us > 0;
	struct nexthop hops[NEXTHOPS_MAX];
	size_t count = 0;

	FOREACH(neighbor, router) {
		const uint16_t weight = destination->hops[neighbor->slot].new_weight;

		if (weight > 0)
			hops[count++] = (struct nexthop){neighbor->interface->info.ifindex,
							 neighbor->address, weight,
							 neighbor->link.state.mtu};
	}
	/* The kernel may still point dropped prefixes at an origin's empty group. */
	if (count > 0 && !is_routed(destination) && destination->key.router_id != 0)
		mapping_commit(router);
	router->counters.group_writes++;
	if (!router->ops.set_group(router->context, destination->group, hops, count, idle_us)) {
		destination->pending |= PENDING_WRITE;
		return false;
	}
	FOREACH(neighbor, router) {
		struct hop *hop = &destination->hops[neighbor->slot];

		if ((hop->new_weight > 0) != (hop->weight > 0))
			advert_queue(neighbor, destination,
				     algorithm_of(&router->params)->advertises_least
					     ? SEND_PIGGYBACK
					     : SEND_PROMPT);
		hop->weight = hop->new_weight;
		hop->got_buckets = !placed || share_takes_new_flows(&hop->share);
	}
	destination->installed_mode = placed ? SPLIT_PLACED : SPLIT_WEIGHTED;
	destination->pending &= ~(unsigned)PENDING_WRITE;
	destination->written_at_us = router->now_us;
	if (!sampling_finds_quiet(destination))
		destination->count_at_us = 0;
	if (router->busy)
		bitset_add(&router->written, destination->group);
	mapping_set_routed(router, destination, count > 0);
	return true;
}

bool install_shares(struct router *router, struct destination *destination)
{
	const bool placed = is_placed(destination);

	FOREACH(hop, router, destination)
		hop->new_weight = share_weight(&hop->share, placed);

	const size_t count = weights_complete(router, destination);

	if (!must_write(router, destination)) {
		if (!is_worth_writing(router, destination, count)) {
			destination->turn = TURN_NONE;
			return true;
		}
		if (is_routed(destination) && !scheduler_allows_write(router, destination))
			return true;
	}
	if (destination->translated)
		return group_write(router, destination, NAT_IDLE_US);
	/* The first write after placing ends also moves only idle buckets. */
	return group_write(router, destination,
			   placed || destination->installed_mode == SPLIT_PLACED ? FLOW_IDLE_US
										 : 0);
}

void install_move(struct router *router, struct destination *destination, const struct step *step)
{
	struct hop *from = &destination->hops[step->from], *to = &destination->hops[step->to];
	const uint16_t moved =
		(uint16_t)lround(from->held * fmin(step->flows / fmax(from->share.flows, 1), 1));

	/* The new weights start from the buckets that each next hop holds, so wait for a count. */
	if (destination->counted_at_us != router->now_us || must_write(router, destination))
		return;
	from->step.pending_moves = 0;
	if (moved == 0)
		return;
	share_join(&to->share);
	FOREACH(hop, router, destination) {
		hop->new_weight = hop->held;
		hop->step.pending_moves = 0;
	}
	/* Even a weight of 1 keeps a bucket, so a next hop that loses all leaves the group. */
	from->new_weight -= moved;
	to->new_weight += moved;
	weights_complete(router, destination);
	if (!group_write(router, destination, 0))
		return;
	event_log(router, EVENT_DEBUG, "fair-share",
		  "%s: %u of %.0f flows move from %s to %s, which has %.0f",
		  destination_text(destination).text, step->flows, from->share.flows,
		  router->neighbors[step->from]->interface->info.name,
		  router->neighbors[step->to]->interface->info.name, to->share.flows);
	share_move_flows(&from->share, &to->share, step->flows);
	destination->moved_at_us = router->now_us;
}
