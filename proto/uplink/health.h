/* Whether an exit works, and its round trip, from echoes that any of a few hosts may answer. */
#ifndef PROTO_UPLINK_HEALTH_H
#define PROTO_UPLINK_HEALTH_H

#include "lib/util.h"
#include "proto/measure/liveness.h"
#include "proto/uplink/settings.h"

/* Between echoes under load, when they also measure the queue, and while a reply is overdue. */
#define BUSY_INTERVAL_US (50 * MILLISECOND_US)
#define SEARCH_INTERVAL_US (100 * MILLISECOND_US)
/* From going down until an exit's connections are cleared, which cannot be undone. */
#define LOST_US (1500 * MILLISECOND_US)
/* At the fastest pace, an answer may take 6 s. */
#define ECHOES_REMEMBERED 128

struct echo_record {
	uint64_t sent_at_us;
	uint16_t sequence;
	uint8_t host;
	bool pending;
};

struct probe_host {
	bool heard;
	double base_us;	 /* the round trip without queues */
	double least_us; /* since `period_at_us` */
	uint64_t period_at_us;
};

struct health {
	struct liveness liveness;
	double round_trip_us; /* without queues */
	double queue_us;      /* of both directions together, at the last answer */
	double jitter_us;     /* what seems a queue when there is no load */
	double loss;	      /* of echoes that met no queue */

	size_t host_count;
	size_t host; /* the one that is asked while all is well */
	struct probe_host hosts[UPLINK_PROBES_MAX];
	struct echo_record echoes[ECHOES_REMEMBERED];
	uint16_t sequence;

	uint64_t asked_at_us;  /* when the last echo was sent; 0: send one at once */
	uint64_t proven_at_us; /* when the newest echo that came back was sent */
};

/* What the exit is doing, which sets the pace of its echoes. */
struct health_demand {
	double load_bps;
	bool standby; /* a better exit works, so this one gets no connections */
};

void health_start(struct health *health, size_t host_count);
/* Other hosts, or another way to them. The state stays. */
void health_set_hosts(struct health *health, size_t host_count);

uint64_t health_due_at_us(const struct health *health, struct health_demand demand);
/* Once that time has come: the hosts to ask, as bits. Call health_ask() for each. */
unsigned health_choose(struct health *health, uint64_t now_us);
/* Returns the echo's sequence number. */
uint16_t health_ask(struct health *health, size_t host, uint64_t now_us);
/* `idle`: the exit carries too little to have a queue. False for an answer that nobody awaits. */
bool health_answer(struct health *health, size_t host, uint16_t sequence, bool idle,
		   uint64_t now_us);

/* Draws conclusions from silence. `full`: data arrives about as fast as the exit can carry it. */
void health_judge(struct health *health, bool full, uint64_t now_us);
/* There is no carrier or no route. */
void health_fail(struct health *health, uint64_t now_us);

/* It is up, and no answer is overdue. */
bool health_is_prompt(const struct health *health, uint64_t now_us);
/*
 * Whether to give up an exit's connections: it has long been silent, while `witness` shows that
 * probes can still be answered.
 */
bool health_is_lost(const struct health *health, const struct health *witness, uint64_t now_us);

#endif
