/*
 * How much of a link the packets to one neighbour may take. Bytes and packets have separate token
 * buckets: a large network needs many adverts, and a small one would spend as much on headers.
 *
 * As a bucket empties, a cost must change by more to be advertised. So the level settles where the
 * adverts just use up the rate, and tokens remain for a large change.
 */
#include "proto/session/budget.h"

#include <math.h>

/* Together with MTU probes and beacons, control traffic stays under 1% of the link. */
#define BYTES_FRACTION 0.0088
/* The depth of the byte bucket, as time at its rate. The packet bucket is twice as deep. */
#define BYTES_DEPTH_US SECOND_US
#define PACKETS_DEPTH_US (2 * BYTES_DEPTH_US)
/* Repairs and prefix lists ignore the budget. Bounding their debt lets adverts resume soon. */
#define DEBT_MAX_BYTES (2 * 1500)

/* For packets beyond the hellos, each counted as an empty one. Below SLOW_BPS, up to twice this. */
#define PACKETS_FRACTION 0.001
#define SLOW_BPS 1e7 /* where that part is one packet in each round */
#define EMPTY_PACKET_BITS (125 * 8)

/* How many times each threshold doubles between a full bucket and an empty one. */
#define ADVERT_DOUBLINGS 9
#define PACKET_DOUBLINGS 7

static double packets_per_s(double bandwidth_bps, uint64_t hello_interval_us)
{
	return PACKETS_FRACTION * clamp(SLOW_BPS, bandwidth_bps, 2 * bandwidth_bps) /
		       EMPTY_PACKET_BITS +
	       SECOND_US / (double)hello_interval_us;
}

void budget_spend(struct budget *budget, uint64_t now_us, size_t size, double bandwidth_bps,
		  uint64_t hello_interval_us)
{
	const double byte_us = 8e6 / (BYTES_FRACTION * fmax(bandwidth_bps, 1));
	const double packet_us = SECOND_US / packets_per_s(bandwidth_bps, hello_interval_us);

	tokens_spend(&budget->bytes, now_us, (double)size * byte_us,
		     BYTES_DEPTH_US + fmin(DEBT_MAX_BYTES * byte_us, PACKETS_DEPTH_US));
	tokens_spend(&budget->packets, now_us, packet_us, PACKETS_DEPTH_US + packet_us);
}

uint64_t budget_adverts_at_us(const struct budget *budget)
{
	return tokens_ready_at_us(&budget->bytes, BYTES_DEPTH_US);
}

/* Half of the packet bucket is reserved for prompt adverts. */
uint64_t budget_packet_at_us(const struct budget *budget, bool prompt)
{
	return max_u64(budget_adverts_at_us(budget),
		       tokens_ready_at_us(&budget->packets, PACKETS_DEPTH_US / (prompt ? 1 : 2)));
}

static unsigned threshold(const struct token_bucket *bucket, uint64_t now_us, uint64_t depth_us,
			  unsigned doublings)
{
	return 1U << (min_u64(tokens_spent_us(bucket, now_us), depth_us) * doublings / depth_us);
}

unsigned budget_advert_threshold(const struct budget *budget, uint64_t now_us)
{
	return threshold(&budget->bytes, now_us, BYTES_DEPTH_US, ADVERT_DOUBLINGS);
}

unsigned budget_packet_threshold(const struct budget *budget, uint64_t now_us)
{
	return threshold(&budget->packets, now_us, PACKETS_DEPTH_US, PACKET_DOUBLINGS);
}
