/*
 * A new connection takes the exit where it would finish first, by the same choice as a new flow
 * inside the network. A connection never moves, so the choice counts those just placed.
 */
#include "proto/uplink/placing.h"

#include <math.h>

#include "proto/balance/law.h"

/* The least is a small page, or a request. Above the most, the rate alone decides anyway. */
#define DOWNLOAD_MIN_BYTES 30e3
#define UPLOAD_MIN_BYTES 1500.0
#define BURST_MAX_BYTES 300e3
#define BURST_MEMORY_S 30.0
/* Until connections have been seen, one download of this size stands for them. */
#define USUAL_DOWNLOAD_BYTES 100e3

/* What a lost packet costs a connection that has only begun: TCP's first timeout. */
#define RETRANSMISSION_US 1e6
/* The cost of an exit that is silent but not yet down: more than that of any that answers. */
#define SILENCE_US 30e6

void burst_add(struct burst *burst, const double bytes[DIRECTIONS], double connections,
	       double span_s)
{
	const double kept = exp(-span_s / BURST_MEMORY_S);

	for (size_t i = 0; i < DIRECTIONS; i++)
		burst->bytes[i] = burst->bytes[i] * kept + bytes[i];
	burst->connections = burst->connections * kept + connections;
}

static double direction_bytes(const struct burst *burst, size_t direction)
{
	const bool down = direction == DOWNLOAD;
	const double size_bytes = (burst->bytes[direction] + (down ? USUAL_DOWNLOAD_BYTES : 0)) /
				  (burst->connections + 1);

	return clamp(size_bytes, down ? DOWNLOAD_MIN_BYTES : UPLOAD_MIN_BYTES, BURST_MAX_BYTES);
}

double burst_bytes(const struct burst *burst)
{
	return direction_bytes(burst, DOWNLOAD) + direction_bytes(burst, UPLOAD);
}

/* What a new flow would get, by the law's model of a link. */
static double spare_bps(const struct rate_estimate *rate)
{
	const struct link_state link = {.bandwidth_bps = rate->capacity_bps,
					.load_bps = rate->load_bps,
					.present_bps = rate->load_bps,
					.packet_fill = 1};
	struct metric metric = {0};

	law_rate_link(&(struct fullness){0}, 0, &link, rate->flows, &metric);
	return metric.spare_bps;
}

struct metric exit_metric(const struct exit_estimate *estimate, const struct burst *burst)
{
	const struct health *health = estimate->health;
	const enum liveness_state state = health->liveness.state;
	double round_trip_us = health->round_trip_us + estimate->penalty_us;
	double once_us = estimate->beyond_us;
	double sending_s_per_bit = 0;

	/* While the exit is down, its last queue and loss are out of date. */
	if (state != LIVENESS_DOWN) {
		round_trip_us += health->queue_us;
		once_us += health->loss * RETRANSMISSION_US;
	}
	if (state == LIVENESS_CHECKING || state == LIVENESS_SUSPECT)
		once_us += SILENCE_US;
	/* A connection sends both ways, so its rate is the harmonic mean weighted by the bytes. */
	for (size_t i = 0; i < DIRECTIONS; i++)
		sending_s_per_bit += direction_bytes(burst, i) / burst_bytes(burst) /
				     spare_bps(&estimate->directions[i]);

	struct metric metric = {.delay_us = (float)(round_trip_us / 2 + once_us / TRIPS),
				.spare_bps = (float)(1 / sending_s_per_bit)};

	metric.cost_us = law_finish_us(metric.delay_us, metric.spare_bps, burst_bytes(burst));
	return metric;
}

void placing_order(const struct metric *const metrics[EXITS_MAX + 1], const struct burst *burst,
		   unsigned order[PLACING_RANKS])
{
	struct candidate list[EXITS_MAX];
	struct share shares[EXITS_MAX] = {0};
	unsigned numbers[EXITS_MAX], placed[EXITS_MAX] = {0};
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
		slot = choose_next_hop(candidates, burst_bytes(burst));
		order[rank] = slot != NO_SLOT ? numbers[slot] : 0;
		/* The next connection would share the spare rate with those before it. */
		if (slot != NO_SLOT)
			list[slot].path.spare_bps =
				metrics[order[rank]]->spare_bps / (float)(++placed[slot] + 1);
	}
}
