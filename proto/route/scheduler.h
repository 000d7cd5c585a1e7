/* Shares out the writes that the kernel can afford, and says whose new flows are placed. */
#ifndef PROTO_ROUTE_SCHEDULER_H
#define PROTO_ROUTE_SCHEDULER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* More would each get too few writes to be of use. */
#define BUSIEST_MAX 8

struct destination;
struct router;

enum turn {
	TURN_NONE,
	TURN_AWAITED,
	TURN_GIVEN,
};

struct scheduler {
	uint32_t busiest[BUSIEST_MAX]; /* groups; none unless flows are placed */
	size_t busiest_count;
	double writes; /* that those may still make */
	double turns;  /* likewise, for the rest */
	uint32_t cursor;
};

/* Ends all placing at once if a stop or a reload calls for that. Call at every run. */
void scheduler_review(struct router *router);
/* Once a round, after the sampling. */
void scheduler_end_round(struct router *router, double span_s);
/* Of a write that could wait. If not, the destination is touched again when it may. */
bool scheduler_allows_write(struct router *router, struct destination *destination);

#endif
