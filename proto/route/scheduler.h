/* Limits the rate of writes to the kernel's groups, and sets each destination's split mode. */
#ifndef PROTO_ROUTE_SCHEDULER_H
#define PROTO_ROUTE_SCHEDULER_H

#include "proto/token_bucket.h"

/* More would each get too few writes to be of use. */
#define BUSIEST_MAX 8

struct destination;
struct router;

/* Whether a destination may write its group, unless it is one of the busiest. */
enum turn {
	TURN_NONE,
	TURN_AWAITED,
	TURN_GIVEN,
};

struct scheduler {
	uint32_t busiest[BUSIEST_MAX]; /* groups; none unless flows are placed */
	size_t busiest_count;
	struct token_bucket writes; /* for the busiest */
	struct token_bucket turns;  /* for the rest */
	uint64_t refilled_at_us;    /* both gain tokens only at the end of a round */
	uint32_t cursor;
};

/* Ends all placing at once if a stop or a reload calls for that. Call at every run. */
void scheduler_review(struct router *router);
/* Once a round, after flow sampling. */
void scheduler_end_round(struct router *router);
/*
 * Whether a write that could wait may be made now. If not, the destination is touched again: one of
 * the busiest by round.c at the next sample of the queues, and any other when it gets its turn.
 */
bool scheduler_allows_write(struct router *router, struct destination *destination);

#endif
