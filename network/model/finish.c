/* Collects the times that transfers took. */
#include "network/model/finish.h"

#include <math.h>
#include <stdlib.h>

void finish_times_add(struct finish_times *times, uint64_t bytes, uint64_t time_us, bool finished)
{
	times->count++;
	times->unfinished += !finished;
	times->bytes += bytes;
	times->total_us += time_us;
	if (bytes >= TRANSFER_SMALL_BYTES)
		return;
	times->small_us = array_extend(times->small_us, times->small_count, sizeof(uint64_t));
	times->small_us[times->small_count++] = time_us;
}

static int time_compare(const void *left, const void *right)
{
	const uint64_t a = *(const uint64_t *)left;
	const uint64_t b = *(const uint64_t *)right;

	return (a > b) - (a < b);
}

/* A percentile of the small transfers' times, by the nearest-rank method. */
static double small_percentile_us(const struct finish_times *times, size_t percent)
{
	if (times->small_count == 0)
		return NAN;

	const size_t rank = (times->small_count * percent + 99) / 100;

	return (double)times->small_us[rank - 1];
}

struct finish_summary finish_times_summary(struct finish_times *times)
{
	if (times->small_count > 0)
		qsort(times->small_us, times->small_count, sizeof(uint64_t), time_compare);
	return (struct finish_summary){
		.count = times->count,
		.unfinished = times->unfinished,
		.bytes = times->bytes,
		.small_count = times->small_count,
		.mean_us = times->count > 0 ? (double)times->total_us / (double)times->count : NAN,
		.small_median_us = small_percentile_us(times, 50),
		.small_p95_us = small_percentile_us(times, 95),
	};
}

void finish_times_free(struct finish_times *times)
{
	free(times->small_us);
	*times = (struct finish_times){0};
}
