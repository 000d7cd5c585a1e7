/* Estimates the number of flows from hash buckets, and how much a flow sends at once. */
#include "proto/balance/flows.h"

#include <math.h>

double flows_per_bucket(uint32_t used, uint32_t buckets)
{
	const double fill = fmin(used, buckets - 0.5) / buckets;

	return used <= 1 ? 1 : -log1p(-fill) / fill;
}

double flow_size_bytes(const struct flow_size *size)
{
	return size->flows > 0 ? size->bytes / size->flows : 0;
}

void flow_size_observe(struct flow_size *size, double load_bps, double flows)
{
	if (!(flows >= 1))
		return;
	size->bytes += (load_bps / 8 * FLOW_IDLE_US / SECOND_US - size->bytes) / MEAN_SAMPLES;
	size->flows += (flows - size->flows) / MEAN_SAMPLES;
	/* Hysteresis, so that traffic near the threshold does not keep changing the mode. */
	size->whole =
		flow_size_bytes(size) > (size->whole ? FIRST_WINDOW_BYTES / 2 : FIRST_WINDOW_BYTES);
}
