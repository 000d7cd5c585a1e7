/* Whether an exit works, and its round trip, from echoes that any of a few hosts may answer. */
#ifndef PROTO_UPLINK_HEALTH_H
#define PROTO_UPLINK_HEALTH_H

#include "proto/measure/delay.h"
#include "proto/measure/liveness.h"
#include "proto/measure/loss.h"
#include "proto/uplink/settings.h"

/* Between echoes under load, when they also measure the queue, and while a reply is overdue. */
#define BUSY_INTERVAL_US (50 * MILLISECOND_US)
#define SEARCH_INTERVAL_US (100 * MILLISECOND_US)
/* From going down until an exit's connections are cleared, which cannot be undone. */
#define LOST_US (1500 * MILLISECOND_US)
/* Enough for a reply that takes 6 s while echoes are sent at BUSY_INTERVAL_US. */
#define ECHOES_REMEMBERED 128

struct echo_record {
	uint64_t sent_at_us;
	uint16_t sequence;
	uint8_t host;
	bool pending;
};

struct health {
	struct liveness liveness;
	struct delay delays[UPLINK_PROBES_MAX]; /* of the round trip to each host */
	struct loss loss;			/* of the echoes */

	size_t host_count;
	size_t host; /* the one that is probed until a reply is overdue */
	struct echo_record echoes[ECHOES_REMEMBERED];
	uint16_t sequence;

	uint64_t asked_at_us;  /* when the last echo was sent; 0: send one at once */
	uint64_t proven_at_us; /* when the newest echo that came back was sent */
};

/* How the exit is used, which sets the interval between its echoes. */
struct health_demand {
	double load_bps;
	bool standby; /* a better exit works, so this one gets no connections */
};

void health_start(struct health *health, size_t host_count);
/* Forgets the old hosts' round trips and unanswered echoes. The liveness state stays. */
void health_set_hosts(struct health *health, size_t host_count);

uint64_t health_due_at_us(const struct health *health, struct health_demand demand);
/* When echoes are due: the hosts to probe, as bits. Call health_ask() for each. */
unsigned health_choose(struct health *health, uint64_t now_us);
/* Returns the echo's sequence number. */
uint16_t health_ask(struct health *health, size_t host, uint64_t now_us);
/* False for an unexpected reply. */
bool health_answer(struct health *health, size_t host, uint16_t sequence, enum load_level level,
		   uint64_t now_us);

static inline const struct delay *health_delay(const struct health *health)
{
	return &health->delays[health->host];
}

/* Applies the timeouts. `full`: data arrives about as fast as the exit can carry it. */
void health_judge(struct health *health, bool full, uint64_t now_us);
/* There is no carrier or no route. */
void health_fail(struct health *health, uint64_t now_us);

/* It is up, and no answer is overdue. */
bool health_is_prompt(const struct health *health, uint64_t now_us);
/* Whether to clear its connections: it is long down, and `other` has had a reply since then. */
bool health_is_lost(const struct health *health, const struct health *other, uint64_t now_us);

#endif
