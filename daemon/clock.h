/* The kernel's receive timestamps, read against the monotonic clock. */
#ifndef DAEMON_CLOCK_H
#define DAEMON_CLOCK_H

#include <event2/event.h>

#include "lib/clock.h"

/* Both clocks at one moment. */
struct clock_reading {
	uint64_t monotonic_us;
	int64_t wall_us;
};

struct clock_reading clock_read(void);

/*
 * When a packet that the kernel stamped with the wall clock arrived, on the monotonic clock.
 * `before` is a reading from before it arrived. If the stamp cannot be trusted, that is now.
 */
uint64_t clock_arrival_us(struct clock_reading before, struct clock_reading now, int64_t stamp_us);

/* event_add() with a timeout. */
void clock_add_event(struct event *event, uint64_t after_us);
/* Sets a timerfd to a time of clock_us(). With `repeat_us`, under a second, it then repeats. */
void clock_set_timer(int timer, uint64_t at_us, uint64_t repeat_us);

#endif
