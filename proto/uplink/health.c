/*
 * Whether an exit works, and its round trip. One host is asked while it answers, and all of them
 * once an answer is overdue. Silence then has three consequences, the cheapest to undo first:
 *
 *	suspect		new connections prefer the other exits
 *	down		a backup takes over, and a gateway withdraws
 *	lost		its connections are cleared
 */
#include "proto/uplink/health.h"

#include <math.h>

/* An idle exit costs 1.3 kbit/s in IPv4 and 2 in IPv6, and is down 1.6 s after it fails. */
#define IDLE_INTERVAL_US (500 * MILLISECOND_US)
#define STANDBY_INTERVAL_US (10 * SECOND_US)
/* Under load echoes also measure the queue, and may take this part of the traffic for it. */
#define BUSY_FRACTION 0.01
#define ECHO_BITS 1000

/* A reply is overdue after two round trips and this, which covers a busy probe host. */
#define OVERDUE_MARGIN_US (100 * MILLISECOND_US)
/* A stream may go on arriving by an exit that no longer sends, so being full excuses only so much.
 */
#define EXCUSE_MAX_US (10 * SECOND_US)

/* Doubles with each failure that follows a recovery within HOLD_MAX_US. */
#define HOLD_MIN_US (2 * SECOND_US)
#define HOLD_MAX_US (60 * SECOND_US)

/* A longer path shows at once on an idle exit, and after two of these on one that is never idle. */
#define BASE_PERIOD_US (150 * SECOND_US)
#define IDLE_ECHOES 8.0
#define LOSS_ECHOES 32.0
#define LOSS_QUEUE_US 10000.0

void health_start(struct health *health, size_t host_count, uint64_t now_us)
{
	*health = (struct health){
		.host_count = host_count, .silent_at_us = NEVER_US, .changed_at_us = now_us};
}

void health_set_hosts(struct health *health, size_t host_count)
{
	health->host_count = host_count;
	health->host = 0;
	health->asked_at_us = 0;
	for (size_t i = 0; i < UPLINK_PROBES_MAX; i++)
		health->hosts[i].heard = false;
	for (size_t i = 0; i < ECHOES_REMEMBERED; i++)
		health->echoes[i].pending = false;
}

static uint64_t patience_us(const struct health *health)
{
	return OVERDUE_MARGIN_US + (uint64_t)(2 * (health->round_trip_us + health->queue_us));
}

static uint64_t overdue_at_us(const struct health *health)
{
	return health->silent_at_us == NEVER_US ? NEVER_US
						: health->silent_at_us + patience_us(health);
}

static uint64_t overdue_us(const struct health *health, uint64_t now_us)
{
	const uint64_t since_us = max_u64(overdue_at_us(health), health->excused_at_us);

	return now_us > since_us ? now_us - since_us : 0;
}

uint64_t health_due_at_us(const struct health *health, struct health_demand demand)
{
	uint64_t interval_us = (uint64_t)clamp(ECHO_BITS * 1e6 / (BUSY_FRACTION * demand.load_bps),
					       BUSY_INTERVAL_US, IDLE_INTERVAL_US);

	if (health->host_count == 0)
		return NEVER_US;
	if (health->asked_at_us == 0)
		return 0;
	if (demand.standby && health->state != HEALTH_RECOVERING)
		interval_us = STANDBY_INTERVAL_US;
	if (health->state == HEALTH_DOWN)
		return health->asked_at_us + max_u64(interval_us, IDLE_INTERVAL_US);
	return min_u64(health->asked_at_us + interval_us,
		       max_u64(overdue_at_us(health), health->asked_at_us + SEARCH_INTERVAL_US));
}

unsigned health_choose(struct health *health, uint64_t now_us)
{
	if (health->state == HEALTH_DOWN)
		health->host = (health->host + 1) % health->host_count;
	else if (health->state == HEALTH_CHECKING || now_us >= overdue_at_us(health))
		return (1U << health->host_count) - 1;
	return 1U << health->host;
}

uint16_t health_ask(struct health *health, size_t host, uint64_t now_us)
{
	const uint16_t sequence = ++health->sequence;

	health->echoes[sequence % ECHOES_REMEMBERED] =
		(struct echo_record){now_us, sequence, (uint8_t)host, true};
	health->asked_at_us = now_us;
	health->silent_at_us = min_u64(health->silent_at_us, now_us);
	return sequence;
}

static void state_set(struct health *health, enum health_state state, uint64_t now_us)
{
	health->state = state;
	health->changed_at_us = now_us;
}

static void trip_take(struct health *health, double trip_us, bool idle, uint64_t now_us)
{
	struct probe_host *host = &health->hosts[health->host];

	if (!host->heard)
		*host = (struct probe_host){true, trip_us, trip_us, now_us};
	host->least_us = fmin(host->least_us, trip_us);
	host->base_us = fmin(host->base_us, trip_us);
	if (now_us >= host->period_at_us + BASE_PERIOD_US)
		*host = (struct probe_host){true, host->least_us, trip_us, now_us};
	if (idle) {
		/* One late answer is no new path, so it counts only for a few times the usual. */
		const double excess_us = fmin(trip_us - host->base_us,
					      4 * health->jitter_us + (double)MILLISECOND_US);

		health->jitter_us += (excess_us - health->jitter_us) / IDLE_ECHOES;
		host->base_us += excess_us / IDLE_ECHOES;
	}
	health->round_trip_us = host->base_us;
	health->queue_us = trip_us - host->base_us;
}

/* Answers come in order, so the echoes to this host that an answer has overtaken are lost. */
static void loss_take(struct health *health, const struct echo_record *answered)
{
	const bool counts = health->state == HEALTH_UP && health->queue_us < LOSS_QUEUE_US;

	for (size_t i = 0; i < ECHOES_REMEMBERED; i++) {
		struct echo_record *echo = &health->echoes[i];

		if (!echo->pending || echo->host != answered->host ||
		    echo->sent_at_us > answered->sent_at_us)
			continue;
		echo->pending = false;
		if (counts)
			health->loss += ((echo != answered) - health->loss) / LOSS_ECHOES;
	}
}

bool health_answer(struct health *health, size_t host, uint16_t sequence, bool idle,
		   uint64_t now_us)
{
	struct echo_record *echo = &health->echoes[sequence % ECHOES_REMEMBERED];

	if (!echo->pending || echo->sequence != sequence || echo->host != host)
		return false;
	/* Of hosts that were asked together, the first to answer is kept. */
	if (echo->sent_at_us <= health->proven_at_us) {
		echo->pending = false;
		return false;
	}
	health->host = host;
	health->proven_at_us = echo->sent_at_us;
	health->silent_at_us = health->asked_at_us > echo->sent_at_us ? now_us : NEVER_US;
	trip_take(health, (double)(now_us - echo->sent_at_us), idle, now_us);
	loss_take(health, echo);

	if (health->state == HEALTH_SUSPECT)
		health->state = HEALTH_UP;
	if (health->state == HEALTH_DOWN)
		state_set(health, HEALTH_RECOVERING, now_us);
	if (health->state == HEALTH_CHECKING || (health->state == HEALTH_RECOVERING &&
						 now_us >= health->changed_at_us + health->hold_us))
		state_set(health, HEALTH_UP, now_us);
	return true;
}

static void go_down(struct health *health, uint64_t now_us)
{
	if (health->state == HEALTH_UP || health->state == HEALTH_SUSPECT)
		health->hold_us =
			now_us > health->changed_at_us + HOLD_MAX_US
				? HOLD_MIN_US
				: min_u64(max_u64(2 * health->hold_us, HOLD_MIN_US), HOLD_MAX_US);
	if (health->state != HEALTH_DOWN)
		state_set(health, HEALTH_DOWN, now_us);
}

void health_judge(struct health *health, bool full, uint64_t now_us)
{
	/* With nobody to ask, carrier and a route are all there is to go by. */
	if (health->host_count == 0) {
		health->state = HEALTH_UP;
		health->silent_at_us = NEVER_US;
		health->proven_at_us = now_us;
	}
	if (health->silent_at_us == NEVER_US)
		return;
	if (full && health->state != HEALTH_DOWN && now_us < health->silent_at_us + EXCUSE_MAX_US)
		health->excused_at_us = now_us;
	if (overdue_us(health, now_us) >= DOWN_US)
		go_down(health, now_us);
	else if (overdue_us(health, now_us) >= SUSPECT_US && health->state == HEALTH_UP)
		health->state = HEALTH_SUSPECT;
}

void health_fail(struct health *health, uint64_t now_us)
{
	health->silent_at_us = min_u64(health->silent_at_us, now_us);
	health->asked_at_us = 0;
	go_down(health, now_us);
}

bool health_is_prompt(const struct health *health, uint64_t now_us)
{
	return health->state == HEALTH_UP && now_us < overdue_at_us(health);
}

bool health_is_lost(const struct health *health, const struct health *witness, uint64_t now_us)
{
	return health->state == HEALTH_DOWN && overdue_us(health, now_us) >= LOST_US &&
	       witness->proven_at_us > health->changed_at_us;
}
