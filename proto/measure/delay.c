/* A link's base delay and the queueing delay in each direction. */
#include "proto/measure/delay.h"

#include <math.h>

#include "lib/util.h"

/* A queue's length varies, so a rise that stays this constant for this long is a longer path. */
#define FLAT_TIME_US (700 * MILLISECOND_US)
#define FLAT_SAMPLES 4	     /* fewer may agree by chance */
#define FLAT_SPREAD 0.04     /* of the rise; a queue under TCP varies more */
#define FLAT_JITTER_US 700.0 /* the noise of the timestamps */

/* A longer delay at light load is not jitter: the link has slowed down. */
#define JITTER_MAX_US 50e3
/* A queue empties now and then, so a rise in delay that lasts this long is a longer path. */
#define BASE_EXPIRY_US (150 * SECOND_US)

static bool rise_has_lasted(struct delay *delay, uint64_t now_us, double trip_us,
			    enum load_level level)
{
	const double least_us = fmin(delay->flat_least_us, trip_us);
	const double most_us = fmax(delay->flat_most_us, trip_us);
	const double rise_us = least_us - delay->round_trip_us;

	if (level == LOAD_QUEUED || rise_us < RISE_MIN_US ||
	    most_us - least_us > FLAT_JITTER_US + FLAT_SPREAD * rise_us) {
		delay->flat_since_us = now_us;
		delay->flat_samples = 1;
		delay->stepped = fmin(delay->last_round_trip_us, delay->earlier_round_trip_us) -
					 delay->round_trip_us <
				 (trip_us - delay->round_trip_us) / 4;
		delay->flat_least_us = delay->flat_most_us = trip_us;
		return false;
	}
	delay->flat_least_us = least_us;
	delay->flat_most_us = most_us;
	return ++delay->flat_samples >= FLAT_SAMPLES &&
	       now_us - delay->flat_since_us >= FLAT_TIME_US &&
	       (delay->stepped || level <= LOAD_LIGHT);
}

bool delay_sample(struct delay *delay, uint64_t now_us, uint32_t out_us, uint32_t back_us,
		  enum load_level level)
{
	/* The offset between the two clocks cancels in the sum of the transit times. */
	const double trip_us = fmax((int32_t)(out_us + back_us), 0);

	if (!delay->known)
		*delay = (struct delay){
			.known = true, .round_trip_us = trip_us, .base_out_us = out_us};

	const bool rebased = rise_has_lasted(delay, now_us, trip_us, level);

	delay->earlier_round_trip_us = delay->last_round_trip_us;
	delay->last_round_trip_us = trip_us;
	delay->round_trip_us = rebased ? delay->flat_least_us : fmin(delay->round_trip_us, trip_us);

	/*
	 * Neither queue is negative, so the one on the way out is between nothing and the whole
	 * excess. A reading outside those bounds can only be drift, and moves the base.
	 */
	const double queue_us =
		clamp((int32_t)(out_us - delay->base_out_us), 0, trip_us - delay->round_trip_us);

	delay->base_out_us = out_us - (uint32_t)queue_us;
	delay->standing_us = fmin(delay->queue_us, queue_us);
	delay->queue_us = queue_us;
	return rebased;
}

static void base_raise(struct delay *delay, double rise_us)
{
	delay->round_trip_us += rise_us;
	delay->base_out_us += (uint32_t)rise_us;
	delay->queue_us -= rise_us;
	delay->standing_us = 0;
}

/* Jitter is the second longest delay at light load, because a busy host is late now and then. */
void delay_count_jitter(struct delay *delay, enum load_level level, double known_queue_us)
{
	double least_us = INFINITY, longest_us = 0, second_us = 0;

	/* Load cannot shorten a delay, so a run of short ones disproves the jitter at any load. */
	delay->short_count = delay->queue_us - known_queue_us < delay->jitter_us / 4
				     ? delay->short_count + 1
				     : 0;
	if (delay->short_count < JITTER_SAMPLES &&
	    (level > LOAD_LIGHT || (level == LOAD_LIGHT && delay->queue_us > JITTER_MAX_US)))
		return;
	delay->light_us[delay->light_count++ % JITTER_SAMPLES] =
		(float)fmax(delay->queue_us - known_queue_us, 0);
	for (size_t i = 0; i < JITTER_SAMPLES; i++) {
		least_us = fmin(least_us, delay->light_us[i]);
		second_us = fmax(second_us, fmin(longest_us, delay->light_us[i]));
		longest_us = fmax(longest_us, delay->light_us[i]);
	}
	/* A delay that all the samples have is part of the path, and not jitter. */
	if (least_us > second_us / 2 && least_us > RISE_MIN_US) {
		for (size_t i = 0; i < JITTER_SAMPLES; i++)
			delay->light_us[i] -= (float)least_us;
		base_raise(delay, least_us);
		second_us -= least_us;
	}
	delay->jitter_us = JITTER_MARGIN * fmin(second_us, JITTER_MAX_US);
}

void delay_rebase(struct delay *delay)
{
	base_raise(delay, delay->queue_us);
	delay->round_trip_us = delay->last_round_trip_us;
}

void delay_expire(struct delay *delay, uint64_t now_us)
{
	delay->least_queue_us = fmin(delay->least_queue_us, delay->queue_us);
	if (now_us < delay->expires_at_us)
		return;
	base_raise(delay, delay->least_queue_us);
	delay->least_queue_us = INFINITY;
	delay->expires_at_us = now_us + BASE_EXPIRY_US;
}
