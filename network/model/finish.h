/* The times that transfers took to finish, and the figures that are reported of them. */
#ifndef NETWORK_MODEL_FINISH_H
#define NETWORK_MODEL_FINISH_H

#include <stdbool.h>

#include "lib/util.h"

/* A transfer under this size is small: its time is round trips and queues, more than rate. */
#define TRANSFER_SMALL_BYTES 100000

/* Starts zeroed. */
struct finish_times {
	uint64_t count;
	uint64_t unfinished;
	uint64_t bytes;
	uint64_t total_us;
	uint64_t *small_us;
	size_t small_count;
};

/* A time is NAN if there was no transfer to take it from. */
struct finish_summary {
	uint64_t count; /* including unfinished ones */
	uint64_t unfinished;
	uint64_t bytes;
	uint64_t small_count;
	double mean_us;
	double small_median_us;
	double small_p95_us;
};

/* An unfinished transfer counts with its time so far: leaving it out would improve the result. */
void finish_times_add(struct finish_times *times, uint64_t bytes, uint64_t time_us, bool finished);
/* Sorts the times. More can be added afterwards. */
struct finish_summary finish_times_summary(struct finish_times *times);
void finish_times_free(struct finish_times *times);

#endif
