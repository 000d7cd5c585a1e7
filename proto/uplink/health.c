/*
 * Whether an exit works, and its round trip. One host is probed while it answers. Once a reply is
 * overdue, a search probes all of them. As the silence goes on, the exit becomes:
 *
 *	suspect		new connections prefer the other exits
 *	down		a backup takes over, and a gateway withdraws
 *	lost		its connections are cleared
 */
#include "proto/uplink/health.h"

#include <math.h>
#include <string.h>

#include "proto/measure/capacity.h"

/* An idle exit costs 1.3 kbit/s in IPv4 and 2 in IPv6, and is down 1.6 s after it fails. */
#define IDLE_INTERVAL_US (500 * MILLISECOND_US)
/* An unused backup may be a metered line. */
#define STANDBY_INTERVAL_US (10 * SECOND_US)
/* Under load, echoes may add this fraction to the traffic. ECHO_BITS is a request and its reply. */
#define BUSY_FRACTION 0.01
#define ECHO_BITS 1000

/* A reply is overdue after two round trips and this, which covers a busy probe host. */
#define OVERDUE_MARGIN_US (100 * MILLISECOND_US)
/* From then: two lost echoes of a search make the exit suspect, and nine take it down. */
#define SUSPECT_US (5 * SEARCH_INTERVAL_US / 2)
#define DOWN_US (9 * SEARCH_INTERVAL_US)
/* A download may go on arriving by an exit that no longer sends, so being full has this limit. */
#define EXCUSE_MAX_US (10 * SECOND_US)

/* The hold-down doubles with each failure that follows a recovery within a minute. */
static const struct hold_rule hold_rule = {.first_us = 2 * SECOND_US,
					   .max_us = 60 * SECOND_US,
					   .growth = 2,
					   .memory_us = 60 * SECOND_US};

void health_start(struct health *health, size_t host_count)
{
	*health = (struct health){.host_count = host_count, .liveness.rule = hold_rule};
}

void health_set_hosts(struct health *health, size_t host_count)
{
	health->host_count = host_count;
	health->host = 0;
	health->asked_at_us = 0;
	memset(health->delays, 0, sizeof(health->delays));
	for (size_t i = 0; i < ECHOES_REMEMBERED; i++)
		health->echoes[i].pending = false;
}

static struct liveness_timers timers_of(const struct health *health)
{
	return (struct liveness_timers){
		.overdue_us = OVERDUE_MARGIN_US +
			      (uint64_t)(2 * health_delay(health)->last_round_trip_us),
		.suspect_us = SUSPECT_US,
		.down_us = DOWN_US,
		.probe_timeout_us = 2 * SEARCH_INTERVAL_US,
		.excuse_max_us = EXCUSE_MAX_US,
	};
}

static uint64_t overdue_at_us(const struct health *health)
{
	const struct liveness_timers timers = timers_of(health);

	return liveness_overdue_at_us(&health->liveness, &timers);
}

uint64_t health_due_at_us(const struct health *health, struct health_demand demand)
{
	uint64_t interval_us = (uint64_t)clamp(ECHO_BITS * 1e6 / (BUSY_FRACTION * demand.load_bps),
					       BUSY_INTERVAL_US, IDLE_INTERVAL_US);

	if (health->host_count == 0)
		return NEVER_US;
	if (health->asked_at_us == 0)
		return 0;
	if (demand.standby && health->liveness.state != LIVENESS_HELD_DOWN)
		interval_us = STANDBY_INTERVAL_US;
	if (health->liveness.state == LIVENESS_DOWN)
		return health->asked_at_us + max_u64(interval_us, IDLE_INTERVAL_US);
	return min_u64(health->asked_at_us + interval_us,
		       max_u64(overdue_at_us(health), health->asked_at_us + SEARCH_INTERVAL_US));
}

unsigned health_choose(struct health *health, uint64_t now_us)
{
	if (health->liveness.state == LIVENESS_DOWN)
		health->host = (health->host + 1) % health->host_count;
	else if (health->liveness.state == LIVENESS_CHECKING || now_us >= overdue_at_us(health))
		return (1U << health->host_count) - 1;
	return 1U << health->host;
}

uint16_t health_ask(struct health *health, size_t host, uint64_t now_us)
{
	const uint16_t sequence = ++health->sequence;

	health->echoes[sequence % ECHOES_REMEMBERED] =
		(struct echo_record){now_us, sequence, (uint8_t)host, true};
	health->asked_at_us = now_us;
	liveness_probe(&health->liveness, now_us);
	return sequence;
}

/* Answers come in order, so the echoes to this host that an answer has overtaken are lost. */
static unsigned overtaken_count(struct health *health, const struct echo_record *answered)
{
	unsigned count = 0;

	for (size_t i = 0; i < ECHOES_REMEMBERED; i++) {
		struct echo_record *echo = &health->echoes[i];

		if (!echo->pending || echo->host != answered->host ||
		    echo->sent_at_us > answered->sent_at_us)
			continue;
		echo->pending = false;
		count += echo != answered;
	}
	return count;
}

bool health_answer(struct health *health, size_t host, uint16_t sequence, enum load_level level,
		   uint64_t now_us)
{
	struct delay *delay = &health->delays[host];
	struct echo_record *echo = &health->echoes[sequence % ECHOES_REMEMBERED];

	if (!echo->pending || echo->sequence != sequence || echo->host != host)
		return false;
	/* Of hosts that were probed together, use only the first to reply. */
	if (echo->sent_at_us <= health->proven_at_us) {
		echo->pending = false;
		return false;
	}
	/* The time of arrival is converted from another clock, and may be slightly early. */
	now_us = max_u64(now_us, echo->sent_at_us);
	health->host = host;
	health->proven_at_us = echo->sent_at_us;

	const unsigned lost = overtaken_count(health, echo);
	const double queue_us = delay->queue_us;

	delay_sample(delay, now_us, (uint32_t)(now_us - echo->sent_at_us), 0, level);
	delay_count_jitter(delay, level, 0);
	delay_expire(delay, now_us);
	/* Neither an outage nor an overflowing queue is random loss. */
	if (health->liveness.state == LIVENESS_UP &&
	    !capacity_is_queue(fmax(queue_us, delay->queue_us) - delay->jitter_us, INFINITY))
		loss_count_own(&health->loss, LOSS_HELLOS, lost + 1, lost);
	liveness_answer(&health->liveness, now_us);
	if (health->asked_at_us > echo->sent_at_us)
		liveness_probe(&health->liveness, now_us);
	return true;
}

void health_judge(struct health *health, bool full, uint64_t now_us)
{
	const struct liveness_timers timers = timers_of(health);

	/* With no host to probe, an exit is up while it has carrier and a route. */
	if (health->host_count == 0) {
		liveness_answer(&health->liveness, now_us);
		liveness_hold(&health->liveness, 0, now_us);
		health->proven_at_us = now_us;
	}
	liveness_judge(&health->liveness, &timers, full, now_us);
}

void health_fail(struct health *health, uint64_t now_us)
{
	health->asked_at_us = 0;
	liveness_fail(&health->liveness, now_us);
}

bool health_is_prompt(const struct health *health, uint64_t now_us)
{
	return health->liveness.state == LIVENESS_UP && now_us < overdue_at_us(health);
}

bool health_is_lost(const struct health *health, const struct health *other, uint64_t now_us)
{
	const struct liveness *liveness = &health->liveness;
	/* After a loss of carrier, wait as long as if the exit had only fallen silent. */
	const uint64_t down_at_us =
		max_u64(liveness->changed_at_us,
			liveness->asked_at_us + timers_of(health).overdue_us + DOWN_US);

	return liveness->state == LIVENESS_DOWN && now_us >= down_at_us + LOST_US &&
	       other->proven_at_us > liveness->changed_at_us;
}
