/* The kernel's receive timestamps, read against the monotonic clock. */
#include "daemon/clock.h"

#include <stdlib.h>
#include <sys/timerfd.h>

/* NTP slews both clocks alike, so a larger difference means that the wall clock was set. */
#define STEP_MIN_US 200

struct clock_reading clock_read(void)
{
	struct timespec wall;

	clock_gettime(CLOCK_REALTIME, &wall);
	return (struct clock_reading){clock_us(), (int64_t)wall.tv_sec * (int64_t)SECOND_US +
							  wall.tv_nsec / 1000};
}

uint64_t clock_arrival_us(struct clock_reading before, struct clock_reading now, int64_t stamp_us)
{
	const int64_t elapsed_us = (int64_t)(now.monotonic_us - before.monotonic_us);
	const int64_t step_us = now.wall_us - before.wall_us - elapsed_us;
	const int64_t age_us = now.wall_us - stamp_us;

	/* If the wall clock was set, we cannot know whether the stamp is from before or after. */
	if (llabs(step_us) >= STEP_MIN_US || age_us < 0 || age_us > elapsed_us)
		return now.monotonic_us;
	return now.monotonic_us - (uint64_t)age_us;
}

void clock_add_event(struct event *event, uint64_t after_us)
{
	const struct timeval delay = {(time_t)(after_us / SECOND_US),
				      (suseconds_t)(after_us % SECOND_US)};

	event_add(event, &delay);
}

void clock_set_timer(int timer, uint64_t at_us, uint64_t repeat_us)
{
	const struct itimerspec times = {
		.it_value = {(time_t)(at_us / SECOND_US), (long)(at_us % SECOND_US * 1000)},
		.it_interval.tv_nsec = (long)(repeat_us * 1000),
	};

	timerfd_settime(timer, TFD_TIMER_ABSTIME, &times, NULL);
}
