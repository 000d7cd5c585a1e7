/* Whether the other end of a link answers. Neighbours, uplinks and forwarding echoes all use it. */
#ifndef PROTO_MEASURE_LIVENESS_H
#define PROTO_MEASURE_LIVENESS_H

#include <stdbool.h>
#include <stdint.h>

/* How the hold-down after a failure grows when failures repeat. All zero: there is none. */
struct hold_rule {
	uint64_t first_us; /* after a lone failure; each further one adds at least as much */
	uint64_t max_us;
	double growth;	       /* each further failure multiplies it by at least this */
	uint64_t half_life_us; /* of the earlier failures' part; 0: it does not decay */
	uint64_t memory_us;    /* failures are forgotten this long after a hold-down; 0: never */
};

/* The recent failures of one link. Starts zeroed. */
struct hold_down {
	double length_us; /* as it stood at the last failure */
	uint64_t failed_at_us;
	uint64_t until_us; /* the end of the latest hold-down */
};

void hold_down_count_failure(struct hold_down *hold, const struct hold_rule *rule, uint64_t now_us);
/* The length of a hold-down that begins now. */
uint64_t hold_down_us(const struct hold_down *hold, const struct hold_rule *rule, uint64_t now_us);

enum liveness_state {
	LIVENESS_CHECKING, /* at the start, until the first answer or the first timeout */
	LIVENESS_UP,
	LIVENESS_SUSPECT, /* an answer is late, but not late enough to call it down */
	LIVENESS_DOWN,
	LIVENESS_HELD_DOWN, /* it answers again, and must keep doing so until hold.until_us */
};

/* They may differ from call to call, as with the round-trip time. */
struct liveness_timers {
	uint64_t overdue_us; /* the silence after which an answer is overdue */
	uint64_t suspect_us; /* these two count from then */
	uint64_t down_us;
	/* Overdue time counts only this long after each probe. Set it above the probe interval. */
	uint64_t probe_timeout_us;
	uint64_t excuse_max_us; /* for how long a full link excuses silence; NEVER_US: always */
};

/* Starts zeroed, but for `rule`. Only liveness.c writes the other fields. */
struct liveness {
	struct hold_rule rule;
	enum liveness_state state;
	uint64_t changed_at_us; /* when it went down, was held down, or came up; not for suspect */
	struct hold_down hold;

	bool awaiting;		/* a probe has been sent since the last answer */
	uint64_t asked_at_us;	/* when the first of those was sent */
	uint64_t silence_us;	/* the time since then that counts against the other end */
	uint64_t counted_at_us; /* when silence_us was last brought up to date */
	uint64_t probed_at_us;	/* when the last probe was sent */
};

/* A probe was sent. If it is time to call liveness_judge() too, call that first. */
void liveness_probe(struct liveness *liveness, uint64_t now_us);
/* An answer came. If a later probe is still unanswered, call liveness_probe() again. */
void liveness_answer(struct liveness *liveness, uint64_t now_us);
/* Time has passed. `full`: the link is too full to expect an answer. */
void liveness_judge(struct liveness *liveness, const struct liveness_timers *timers, bool full,
		    uint64_t now_us);
/* The carrier or the route is gone. */
void liveness_fail(struct liveness *liveness, uint64_t now_us);
/* It has just answered, and is held down for so long; with 0 it is up. */
void liveness_hold(struct liveness *liveness, uint64_t hold_us, uint64_t now_us);

/* When an answer becomes overdue, or became so. NEVER_US if none is awaited. */
uint64_t liveness_overdue_at_us(const struct liveness *liveness,
				const struct liveness_timers *timers);

#endif
