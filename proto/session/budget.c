/*
 * How much of a link the packets to one neighbour may take. Bytes and packets are rationed apart:
 * a large network needs many adverts, and a small one would spend the same on headers alone.
 *
 * As a bucket empties, a change must be larger to be worth sending. So the level settles where
 * the changes that pass just use up the rate, and a large one still finds something left.
 */
#include "proto/session/budget.h"

#include <math.h>

#include "lib/util.h"

/* With the checks of the MTU and the beacons, this keeps under 1%. */
#define BYTES_FRACTION 0.0088
#define BYTES_SAVED_US SECOND_US
/* Repairs and prefixes go whatever the budget, and do not hold up the costs for long after. */
#define DEBT_MAX_US 2e6
#define DEBT_MAX_BYTES 3000

/* Packets beyond the hellos, counted at the size of an empty one. A slow link has a larger part. */
#define PACKETS_FRACTION 0.001
#define PACKETS_FRACTION_SLOW 0.002
#define SLOW_BPS 1e7
#define EMPTY_PACKET_BITS (125 * 8)
#define PACKETS_SAVED_US (2 * SECOND_US)

/* How often the thresholds double between a full bucket and an empty one. */
#define ADVERT_DOUBLINGS 9
#define PACKET_DOUBLINGS 7

static double packets_per_s(double bandwidth_bps, uint64_t hello_interval_us)
{
	const double slow_bps =
		fmin(PACKETS_FRACTION_SLOW * bandwidth_bps, PACKETS_FRACTION * SLOW_BPS);

	return fmax(PACKETS_FRACTION * bandwidth_bps, slow_bps) / EMPTY_PACKET_BITS +
	       SECOND_US / (double)hello_interval_us;
}

void budget_spend(struct budget *budget, uint64_t now_us, size_t size, double bandwidth_bps,
		  uint64_t hello_interval_us)
{
	const double byte_us = 8e6 / (BYTES_FRACTION * fmax(bandwidth_bps, 1));
	const double packet_us = SECOND_US / packets_per_s(bandwidth_bps, hello_interval_us);

	tokens_spend(&budget->bytes, now_us, (double)size * byte_us,
		     BYTES_SAVED_US + fmin(DEBT_MAX_BYTES * byte_us, DEBT_MAX_US));
	tokens_spend(&budget->packets, now_us, packet_us, PACKETS_SAVED_US + packet_us);
}

uint64_t budget_adverts_at_us(const struct budget *budget)
{
	return tokens_ready_at_us(&budget->bytes, BYTES_SAVED_US);
}

uint64_t budget_prompt_at_us(const struct budget *budget)
{
	return max_u64(budget_adverts_at_us(budget),
		       tokens_ready_at_us(&budget->packets, PACKETS_SAVED_US));
}

/* Half of the packets are kept for what cannot wait. */
uint64_t budget_lazy_at_us(const struct budget *budget)
{
	return max_u64(budget_adverts_at_us(budget),
		       tokens_ready_at_us(&budget->packets, PACKETS_SAVED_US / 2));
}

static unsigned threshold(const struct token_bucket *bucket, uint64_t now_us, uint64_t saved_us,
			  unsigned doublings)
{
	return 1U << (min_u64(tokens_spent_us(bucket, now_us), saved_us) * doublings / saved_us);
}

unsigned budget_advert_threshold(const struct budget *budget, uint64_t now_us)
{
	return threshold(&budget->bytes, now_us, BYTES_SAVED_US, ADVERT_DOUBLINGS);
}

unsigned budget_packet_threshold(const struct budget *budget, uint64_t now_us)
{
	return threshold(&budget->packets, now_us, PACKETS_SAVED_US, PACKET_DOUBLINGS);
}
