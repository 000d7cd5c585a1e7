/*
 * Which exits the next connections should take: each the one where it would finish first. A
 * connection never moves, so the choice counts those that have just been placed.
 */
#include "proto/uplink/placing.h"

#include <math.h>

#include "proto/balance/law.h"

/* A small page, and a request. Beyond the most, the rate alone decides anyway. */
#define DOWNLOAD_MIN_BYTES 30e3
#define UPLOAD_MIN_BYTES 1500.0
#define BURST_MAX_BYTES 300e3
#define FIRST_WINDOW_BYTES 14600.0
#define BURST_MEMORY_S 30.0
/* Until connections have been seen, one download of this size stands for them. */
#define USUAL_DOWNLOAD_BYTES 100e3

/* What a lost packet costs a connection that has only begun. */
#define RETRANSMISSION_US 1e6
/* More than any exit that answers. */
#define SILENCE_US 30e6
/* A change of order costs writes to the kernel, which jitter is not worth. */
#define DEAD_BAND 0.03
#define DEAD_BAND_US 500.0

void burst_add(struct burst *burst, const double bytes[DIRECTIONS], double connections,
	       double span_s)
{
	const double kept = exp(-span_s / BURST_MEMORY_S);

	for (size_t i = 0; i < DIRECTIONS; i++)
		burst->bytes[i] = burst->bytes[i] * kept + bytes[i];
	burst->connections = burst->connections * kept + connections;
}

static double burst_bytes(const struct burst *burst, size_t direction)
{
	const bool down = direction == DOWNLOAD;
	const double size_bytes = (burst->bytes[direction] + (down ? USUAL_DOWNLOAD_BYTES : 0)) /
				  (burst->connections + 1);

	return clamp(size_bytes, down ? DOWNLOAD_MIN_BYTES : UPLOAD_MIN_BYTES, BURST_MAX_BYTES);
}

void outlook_add_health(struct outlook *outlook, const struct health *health)
{
	outlook->delay_us += health->round_trip_us;
	/* The queue and the loss at the last answer say nothing once it is long ago. */
	if (health->liveness.state != LIVENESS_DOWN) {
		outlook->delay_us += health->queue_us;
		outlook->beyond_us += health->loss * RETRANSMISSION_US;
	}
	if (health->liveness.state == LIVENESS_CHECKING ||
	    health->liveness.state == LIVENESS_SUSPECT)
		outlook->beyond_us += SILENCE_US;
}

/* What is spare, or an equal share of the whole if that is more. */
static double share_bps(const struct outlook *outlook, size_t direction, unsigned placed)
{
	const double rate_bps = outlook->rate_bps[direction];
	const double load_bps = fmin(outlook->load_bps[direction], rate_bps);
	const double flows = fmax(outlook->flows[direction], load_bps / rate_bps);

	return fmax((rate_bps - load_bps) / (placed + 1), rate_bps / (flows + placed + 1));
}

/* Data flows both ways. The first windows of those just placed will add to the queue. */
double outlook_time_us(const struct outlook *outlook, const struct burst *burst, unsigned placed)
{
	double time_us = outlook->beyond_us;

	for (size_t i = 0; i < DIRECTIONS; i++) {
		const double bytes = burst_bytes(burst, i);
		const double queue_us =
			placed * fmin(bytes, FIRST_WINDOW_BYTES) * 8e6 / outlook->rate_bps[i];
		const double trip_us = queue_us + (i == DOWNLOAD ? outlook->delay_us : 0);

		time_us += law_finish_us(trip_us / 2, share_bps(outlook, i, placed), bytes);
	}
	return time_us;
}

void placing_order(const struct outlook *const outlooks[EXITS_MAX + 1], const struct burst *burst,
		   unsigned order[PLACING_RANKS])
{
	unsigned placed[EXITS_MAX + 1] = {0};

	for (size_t rank = 0; rank < PLACING_RANKS; rank++) {
		const unsigned former = order[rank];
		double least_us = INFINITY;

		order[rank] = 0;
		for (unsigned i = 1; i <= EXITS_MAX; i++) {
			if (outlooks[i] == NULL)
				continue;

			double time_us = outlook_time_us(outlooks[i], burst, placed[i]);

			if (i == former)
				time_us -=
					fmin(DEAD_BAND * time_us, 10 * DEAD_BAND_US) + DEAD_BAND_US;
			if (time_us < least_us) {
				least_us = time_us;
				order[rank] = i;
			}
		}
		placed[order[rank]]++;
	}
}
