/*
 * A new connection takes the exit where it would finish first, by the same choice as a new flow
 * inside the network. A connection never moves, so the choice counts those just placed.
 */
#include "proto/uplink/placing.h"

#include "proto/balance/flows.h"
#include "proto/balance/law.h"

/* The size follows a change of traffic within some seconds in which there is any. */
#define SIZE_MEMORY_S 4.0
/* One connection of this size is always counted in, and stands for all until others are seen. */
#define USUAL_BYTES 100e3
/* One endless stream must not make the rate outweigh delay, a penalty and silence. */
#define LARGEST_BYTES (10 * USUAL_BYTES)
/* Nothing says which way a new connection will send, so each has at least its acknowledgements. */
#define DIRECTION_PART_MIN 0.03
/* However many connections were small, enough may be large to spread a burst over equal exits. */
#define LARGE_PART_MIN 0.2
/* The cost of an exit that is silent but not yet down: more than that of any that answers. */
#define SILENCE_US 30e6

void connection_size_add(struct connection_size *size, const struct connection_size *more)
{
	const double kept = more->large_flows > 0 ? exp(-1 / SIZE_MEMORY_S) : 1;

	for (size_t i = 0; i < DIRECTIONS; i++)
		size->bytes[i] = size->bytes[i] * kept + more->bytes[i];
	size->connections = size->connections * kept + more->connections;
	size->large_flows = size->large_flows * kept + more->large_flows;
}

/* Flows of small packets, such as DNS, are fast on any exit and load none, so they are left out. */
static double large_connections(const struct connection_size *size)
{
	return fmin(size->connections, size->large_flows) + 1;
}

static double size_bytes(const struct connection_size *size)
{
	return fmin((size->bytes[DOWNLOAD] + size->bytes[UPLOAD] + USUAL_BYTES) /
			    large_connections(size),
		    LARGEST_BYTES);
}

/* One direction of an exit, described as a link is. An echo crosses both, so each has half. */
static struct metric direction_metric(const struct exit_estimate *estimate, size_t direction)
{
	const struct rate *rate = &estimate->rates->directions[direction];
	const struct delay *delay = health_delay(estimate->health);
	/* While the exit is down, its last queue and loss are out of date. */
	const bool known = estimate->health->liveness.state != LIVENESS_DOWN;
	const double loss = known ? loss_fraction(&estimate->health->loss) / 2 : 0;
	const double jitter_us = delay->jitter_us / JITTER_MARGIN;
	/* The mean load is left out, or a line would look busy just after a download has ended. */
	const struct link_state link = {
		.bandwidth_bps = estimate->capacity_bps[direction],
		.delay_us = (delay->round_trip_us + jitter_us + estimate->penalty_us) / 2,
		.load_bps = rate->load.present_bps,
		.packet_fill = 1,
		.present_queue_us = known ? fmax(delay->queue_us - jitter_us, 0) / 2 : 0,
		.present_bps = rate->load.present_bps,
		.added_us = loss_cost_us(loss),
		.flow_ceiling_bps = loss_flow_ceiling_bps(loss, delay->round_trip_us),
	};
	struct metric metric = {0};

	/* The metric expects half of the flows to end soon, but only large ones are counted here.
	 */
	link_metric(&(struct fullness){0}, 0, &link, 2.0 * rate->flows, &metric);
	return metric;
}

struct metric exit_metric(const struct exit_estimate *estimate, const struct connection_size *size)
{
	const enum liveness_state state = estimate->health->liveness.state;
	const bool silent = state == LIVENESS_CHECKING || state == LIVENESS_SUSPECT;
	const struct metric down = direction_metric(estimate, DOWNLOAD);
	const struct metric up = direction_metric(estimate, UPLOAD);
	const double up_part = clamp(
		size->bytes[UPLOAD] / (size->bytes[DOWNLOAD] + size->bytes[UPLOAD] + USUAL_BYTES),
		DIRECTION_PART_MIN, 1 - DIRECTION_PART_MIN);
	/* A connection sends both ways, so its rate is the harmonic mean weighted by the bytes. */
	struct metric metric = {
		.delay_us = down.delay_us +
			    (float)((estimate->beyond_us + (silent ? SILENCE_US : 0)) / TRIPS),
		.spare_bps =
			(float)(1 / (up_part / up.spare_bps + (1 - up_part) / down.spare_bps))};

	metric.cost_us = law_finish_us(metric.delay_us, metric.spare_bps, size_bytes(size));
	return metric;
}

void placing_order(const struct metric *const metrics[EXITS_MAX + 1],
		   const struct connection_size *size, unsigned order[PLACING_RANKS])
{
	struct candidate list[EXITS_MAX];
	struct share shares[EXITS_MAX] = {0};
	const double large_part =
		fmax(large_connections(size) / (size->connections + 1), LARGE_PART_MIN);
	double placed[EXITS_MAX] = {0};
	unsigned numbers[EXITS_MAX];
	struct candidates candidates = {list, 0};

	for (unsigned number = 1; number <= EXITS_MAX; number++) {
		if (metrics[number] == NULL)
			continue;
		numbers[candidates.count] = number;
		list[candidates.count] = (struct candidate){.share = &shares[candidates.count],
							    .status = HOP_IN_USE,
							    .path = *metrics[number]};
		candidates.count++;
	}
	for (size_t rank = 0; rank < PLACING_RANKS; rank++) {
		size_t slot = NO_SLOT;

		/* The choice favours the exit that has this rank now. */
		for (size_t i = 0; i < candidates.count; i++)
			slot = numbers[i] == order[rank] ? i : slot;
		split_place(candidates, slot);
		slot = choose_next_hop(candidates, size_bytes(size));
		order[rank] = slot != NO_SLOT ? numbers[slot] : 0;
		if (slot == NO_SLOT)
			continue;

		const struct metric *alone = metrics[order[rank]];

		/* The next one shares the spare rate, and queues behind this first window. */
		placed[slot] += large_part;
		list[slot].path.spare_bps = (float)(alone->spare_bps / (1 + placed[slot]));
		list[slot].path.delay_us +=
			(float)(large_part * FIRST_WINDOW_BYTES * 8e6 / 2 / alone->spare_bps);
	}
}
