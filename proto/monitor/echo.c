/*
 * The echo session with one neighbour: when to send an echo, and what lost echoes mean.
 *
 * An echo counts as lost only after the neighbour has acknowledged a later hello. Otherwise a link
 * outage, a long queue or a pause of either daemon would look like a forwarding failure.
 */
#include "proto/monitor/echo.h"

#include <math.h>

/* While no data is sent, finding a failure is not urgent. */
#define IDLE_INTERVAL_US (20 * ECHO_INTERVAL_US)
/* Enough that a short burst of loss is not taken for a failure. */
#define MISSES_MIN 5
/* The accepted probability that the link's loss alone explains a run of lost echoes. */
#define FALSE_ALARM_MAX 1e-7

static uint64_t interval_us(const struct echo *echo, const struct echo_link *link)
{
	const struct liveness *liveness = &echo->liveness;

	/* Slow down if none returns, because a firewall may log each one that it drops. */
	if (liveness->state == LIVENESS_CHECKING)
		return echo->sent_at_us - liveness->asked_at_us < MISSES_MIN * IDLE_INTERVAL_US
			       ? IDLE_INTERVAL_US
			       : 6 * IDLE_INTERVAL_US;
	if (liveness->state == LIVENESS_DOWN)
		return 8 * ECHO_INTERVAL_US;
	if (liveness->awaiting)
		return ECHO_INTERVAL_US;
	return link->busy ? 2 * ECHO_INTERVAL_US : IDLE_INTERVAL_US;
}

/* Each lost echo adds one ECHO_INTERVAL_US of silence. */
static void miss_count(struct echo *echo, const struct echo_link *link, uint64_t now_us)
{
	const double loss = clamp(link->loss, FALSE_ALARM_MAX, 1 - FALSE_ALARM_MAX);
	const double misses = fmax(MISSES_MIN, ceil(log(FALSE_ALARM_MAX) / log(loss)));
	const struct liveness_timers timers = {
		.down_us = (uint64_t)misses * ECHO_INTERVAL_US,
		.probe_timeout_us = ECHO_INTERVAL_US,
		.excuse_max_us = NEVER_US,
	};

	liveness_judge(&echo->liveness, &timers, link->full || echo->send_failed, now_us);
}

bool echo_run(struct echo *echo, const struct echo_link *link, uint64_t now_us)
{
	struct liveness *liveness = &echo->liveness;

	if (echo->sent_at_us != 0 && now_us < echo->sent_at_us + interval_us(echo, link))
		return false;
	echo->sent_at_us = now_us;
	if (liveness->awaiting && liveness->state != LIVENESS_CHECKING) {
		if (link->acked_at_us < liveness->probed_at_us)
			return true;
		miss_count(echo, link, now_us);
	}
	liveness_probe(liveness, now_us);
	return true;
}
