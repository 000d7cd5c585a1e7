/* Transfers arrive as a Poisson process, with log-normal sizes that are cut off at a largest. */
#include "network/model/arrivals.h"

#include "lib/draw.h"

static double normal_below(double x)
{
	return erfc(-x / M_SQRT2) / 2;
}

double transfer_mean_bytes(const struct transfer_sizes *sizes)
{
	const double median = (double)sizes->median_bytes;
	const double most = (double)sizes->max_bytes;
	const double sigma = sizes->sigma;

	if (sigma == 0)
		return median;

	const double cut = log(most / median) / sigma;

	return median * exp(sigma * sigma / 2) * normal_below(cut - sigma) +
	       most * normal_below(-cut);
}

static uint64_t size_draw(const struct transfer_sizes *sizes, uint64_t *random)
{
	const double bytes = (double)sizes->median_bytes * exp(sizes->sigma * draw_normal(random));

	return (uint64_t)round(clamp(bytes, 1, (double)sizes->max_bytes));
}

struct arrivals arrivals_start(const struct network *network, size_t demand, uint64_t seed)
{
	uint64_t mixed = random_next(&seed) + demand;

	return (struct arrivals){.network = network,
				 .demand = demand,
				 .random = random_next(&mixed),
				 .rate_bps = network->demands[demand].rate_bps};
}

static const struct network_event *next_change(struct arrivals *arrivals)
{
	const struct network *network = arrivals->network;

	for (; arrivals->next_event < network->event_count; arrivals->next_event++) {
		const struct network_event *event = &network->events[arrivals->next_event];

		if (event->kind == NETWORK_DEMAND_RATE && event->subject == arrivals->demand)
			return event;
	}
	return NULL;
}

/* Poisson arrivals are memoryless, so after a change of rate the gap is simply drawn again. */
struct arrival arrivals_next(struct arrivals *arrivals)
{
	const struct transfer_sizes *sizes = &arrivals->network->demands[arrivals->demand].sizes;
	const double mean_bits = 8 * transfer_mean_bytes(sizes);

	for (;;) {
		const struct network_event *change = next_change(arrivals);
		double at_us = INFINITY;

		if (arrivals->rate_bps > 0)
			at_us = arrivals->now_us +
				draw_exponential(&arrivals->random,
						 mean_bits * SECOND_US /
							 (double)arrivals->rate_bps);
		if (change == NULL && at_us >= 0x1p63)
			return (struct arrival){.at_us = NEVER_US};
		if (change == NULL || at_us < (double)change->at_us) {
			arrivals->now_us = at_us;
			return (struct arrival){(uint64_t)at_us,
						size_draw(sizes, &arrivals->random)};
		}
		arrivals->now_us = (double)change->at_us;
		arrivals->rate_bps = change->rate_bps;
		arrivals->next_event++;
	}
}
