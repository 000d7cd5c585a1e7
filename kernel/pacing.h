/* Limits how often the kernel's tables are dumped, since they may hold a million routes. */
#ifndef KERNEL_PACING_H
#define KERNEL_PACING_H

#include "lib/clock.h"

/* Changes come in bursts, and after a link failure the router's own writes should go first. */
#define SCAN_DELAY_US (20 * MILLISECOND_US)
/* Pausing this many times as long as a scan took keeps it to a tenth of a core. */
#define SCAN_PAUSE_RATIO 9
/* The longest pause between scans that forwarding depends on. */
#define SCAN_PAUSE_MAX_US SECOND_US

static inline uint64_t cpu_time_us(void)
{
	struct timespec time;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
	return (uint64_t)time.tv_sec * SECOND_US + (uint64_t)time.tv_nsec / MICROSECOND_NS;
}

/* The pause to follow a scan that has just ended. `start_cpu_us` is cpu_time_us() at its start. */
static inline uint64_t scan_pause_us(uint64_t start_cpu_us)
{
	return SCAN_PAUSE_RATIO * (cpu_time_us() - start_cpu_us);
}

#endif
