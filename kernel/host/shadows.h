/* Finds the routes and rules that shadow our routes: that take traffic away from them. */
#ifndef KERNEL_HOST_SHADOWS_H
#define KERNEL_HOST_SHADOWS_H

#include "kernel/host/foreign.h"
#include "lib/bitset.h"

#define SHADOWS_MAX 32 /* more findings than this would not be read */

enum shadow_kind {
	SHADOW_NONE,
	SHADOW_ROUTE,	/* it beats ours in our table, or is in a table that comes first */
	SHADOW_INSIDE,	/* a longer route takes a part */
	SHADOW_RULE,	/* a rule discards the traffic */
	SHADOW_NO_RULE, /* no rule consults our table */
};

struct shadow {
	enum shadow_kind kind;
	struct route_message route;
	bool trusted;	      /* the route probably delivers */
	uint32_t priority;    /* of the rule */
	struct prefix hidden; /* the first of our prefixes that it hides */
	size_t hidden_count;
};

struct shadows {
	struct shadow *list; /* the first SHADOWS_MAX trusted causes, and as many others */
	size_t count;
	bool truncated;	      /* there are more causes */
	struct bitset groups; /* that have a hidden prefix, by any cause */
};

void shadows_find(struct shadows *shadows, const struct foreign *foreign);
void shadows_free(struct shadows *shadows);

/* What shadows transit traffic to `part`, which is all or part of our route's `prefix`. */
struct shadow shadow_over(const struct foreign *foreign, const struct prefix *prefix,
			  const struct prefix *part);

#endif
