/* The list of prefixes that this router announces. */
#ifndef PROTO_PREFIX_ORIGIN_H
#define PROTO_PREFIX_ORIGIN_H

#include "proto/router.h"

/* Exponential backoff between new generations. */
struct renewal {
	uint64_t at_us;
	uint64_t pause_us;
	unsigned foreign_lists;
};

/* Holds the prefix of an old kernel route as unreachable, unless we announce it. */
void origin_hold(struct router *router, const struct prefix *prefix);

/* Starts a generation of the list that is newer than `after`. */
void origin_renew(struct router *router, uint64_t after);
/* Starts one if a newer generation was heard, or if too many withdrawn entries have built up. */
void origin_renew_if_due(struct router *router);

#endif
