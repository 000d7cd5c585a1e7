/* The fixed split, from a maximum flow of the fewest hops. */
#include "network/split.h"

#include <math.h>
#include <stdlib.h>

#define FAR INT32_MAX
#define PACKET_BITS 12000.0

struct split {
	const struct network *network;
	size_t target;	    /* a router, or NETWORK_NOWHERE for all gateways */
	uint64_t *flow_bps; /* by end */
	int32_t *hops;	    /* by router: to the target, over capacity that is left */
	size_t *next_end;   /* by router: the first step of that path */
};

static size_t end_router(const struct network *network, size_t end)
{
	return network->links[end / 2].end[end % 2];
}

static bool split_is_sink(const struct split *split, size_t router)
{
	if (split->target == NETWORK_NOWHERE)
		return split->network->routers[router].gateway;
	return router == split->target;
}

static uint64_t end_capacity_bps(const struct network *network, size_t end)
{
	const struct network_link *link = &network->links[end / 2];
	const uint64_t policer_bps = link->defects[end % 2].policer_bps;

	return min_u64(link->bandwidth_bps[end % 2], policer_bps > 0 ? policer_bps : UINT64_MAX);
}

/* What can still be sent from an end: first by undoing flow that comes the other way. */
static uint64_t split_room(const struct split *split, size_t end)
{
	if (split->flow_bps[end ^ 1] > 0)
		return split->flow_bps[end ^ 1];
	return end_capacity_bps(split->network, end) - split->flow_bps[end];
}

/* Bellman-Ford. Undoing flow counts as minus one hop, which keeps the flow free of cycles. */
static void split_find_paths(struct split *split)
{
	const struct network *network = split->network;

	for (size_t router = 0; router < network->router_count; router++)
		split->hops[router] = split_is_sink(split, router) ? 0 : FAR;
	for (bool changed = true; changed;) {
		changed = false;
		for (size_t end = 0; end < 2 * network->link_count; end++) {
			size_t from = end_router(network, end);
			int32_t beyond = split->hops[end_router(network, end ^ 1)];
			int32_t step = split->flow_bps[end ^ 1] > 0 ? -1 : 1;

			if (beyond == FAR || split_room(split, end) == 0 ||
			    split_is_sink(split, from) || beyond + step >= split->hops[from])
				continue;
			split->hops[from] = beyond + step;
			split->next_end[from] = end;
			changed = true;
		}
	}
}

/* Fills the shortest path that any source has left. */
static bool split_augment(struct split *split)
{
	const struct network *network = split->network;
	size_t source = NETWORK_NOWHERE;
	uint64_t room_bps = UINT64_MAX;

	for (size_t i = 0; i < network->demand_count; i++) {
		const struct network_demand *demand = &network->demands[i];
		const size_t from = network_demand_source(network, demand);

		if (network_demand_sink(demand) == split->target && !split_is_sink(split, from) &&
		    split->hops[from] < (source == NETWORK_NOWHERE ? FAR : split->hops[source]))
			source = from;
	}
	if (source == NETWORK_NOWHERE)
		return false;
	for (size_t at = source; !split_is_sink(split, at);
	     at = end_router(network, split->next_end[at] ^ 1))
		room_bps = min_u64(room_bps, split_room(split, split->next_end[at]));
	for (size_t at = source; !split_is_sink(split, at);
	     at = end_router(network, split->next_end[at] ^ 1)) {
		size_t end = split->next_end[at];

		if (split->flow_bps[end ^ 1] > 0)
			split->flow_bps[end ^ 1] -= room_bps;
		else
			split->flow_bps[end] += room_bps;
	}
	return true;
}

/* How long a full packet takes to cross the idle link. */
static double end_length_us(const struct network *network, size_t end)
{
	const struct network_link *link = &network->links[end / 2];

	return (double)link->delay_us[end % 2] +
	       PACKET_BITS * SECOND_US / (double)link->bandwidth_bps[end % 2];
}

/* By router: the length of the shortest way that the flow takes from it. free() them. */
static double *split_distances_us(const struct split *split)
{
	const struct network *network = split->network;
	double *distances_us = xcalloc(network->router_count, sizeof(*distances_us));

	for (size_t router = 0; router < network->router_count; router++)
		distances_us[router] = split_is_sink(split, router) ? 0 : INFINITY;
	for (bool changed = true; changed;) {
		changed = false;
		for (size_t end = 0; end < 2 * network->link_count; end++) {
			if (split->flow_bps[end] == 0)
				continue;

			double *here_us = &distances_us[end_router(network, end)];
			const double way_us = end_length_us(network, end) +
					      distances_us[end_router(network, end ^ 1)];

			changed |= way_us < *here_us;
			*here_us = fmin(*here_us, way_us);
		}
	}
	return distances_us;
}

/* `shortest` has, by router, the end to use where no flow passes, or NETWORK_NOWHERE. */
static double *split_shares(const struct split *split, const size_t *shortest, double lean)
{
	const struct network *network = split->network;
	double *shares = xcalloc(2 * network->link_count, sizeof(*shares));
	double *sums = xcalloc(network->router_count, sizeof(*sums));
	double *distances_us = split_distances_us(split);

	for (size_t end = 0; end < 2 * network->link_count; end++) {
		if (split->flow_bps[end] == 0)
			continue;

		const size_t router = end_router(network, end);
		const double way_us =
			end_length_us(network, end) + distances_us[end_router(network, end ^ 1)];

		shares[end] =
			(double)split->flow_bps[end] * pow(distances_us[router] / way_us, lean);
		sums[router] += shares[end];
	}
	for (size_t end = 0; end < 2 * network->link_count; end++) {
		const size_t router = end_router(network, end);

		shares[end] =
			sums[router] > 0 ? shares[end] / sums[router] : shortest[router] == end;
	}
	free(sums);
	free(distances_us);
	return shares;
}

/* Every link carries a nominal flow, so that the distances are those of the whole network. */
static double *shortest_shares(struct split *split)
{
	const struct network *network = split->network;
	double *shares = xcalloc(2 * network->link_count, sizeof(*shares));
	double *sums = xcalloc(network->router_count, sizeof(*sums));

	for (size_t end = 0; end < 2 * network->link_count; end++)
		split->flow_bps[end] = end_capacity_bps(network, end);

	double *distances_us = split_distances_us(split);

	for (size_t end = 0; end < 2 * network->link_count; end++) {
		const size_t router = end_router(network, end);

		shares[end] =
			split->flow_bps[end] > 0 && isfinite(distances_us[router]) &&
			end_length_us(network, end) + distances_us[end_router(network, end ^ 1)] ==
				distances_us[router];
		sums[router] += shares[end];
	}
	for (size_t end = 0; end < 2 * network->link_count; end++)
		shares[end] /= fmax(sums[end_router(network, end)], 1);
	free(sums);
	free(distances_us);
	return shares;
}

double *network_split(const struct network *network, size_t target, double lean)
{
	const size_t count = network->router_count;
	size_t *shortest = xcalloc(count, sizeof(*shortest));
	struct split split = {network, target, xcalloc(2 * network->link_count, sizeof(uint64_t)),
			      xcalloc(count, sizeof(int32_t)), xcalloc(count, sizeof(size_t))};

	split_find_paths(&split);
	for (size_t router = 0; router < count; router++)
		shortest[router] = split.hops[router] == FAR || split_is_sink(&split, router)
					   ? NETWORK_NOWHERE
					   : split.next_end[router];
	while (isfinite(lean) && split_augment(&split))
		split_find_paths(&split);

	double *shares =
		isfinite(lean) ? split_shares(&split, shortest, lean) : shortest_shares(&split);

	free(shortest);
	free(split.flow_bps);
	free(split.hops);
	free(split.next_end);
	return shares;
}
