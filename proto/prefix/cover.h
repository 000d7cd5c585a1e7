/* Prevents loops between a covering route and the old routes of a router whose daemon is down. */
#ifndef PROTO_PREFIX_COVER_H
#define PROTO_PREFIX_COVER_H

#include "proto/router.h"

struct destination;

struct covers {
	struct prefix *left_over; /* of the previous incarnation's routes; sorted */
	size_t left_over_count;
	bool installing; /* we have begun to replace those routes */
	/* When we last lost a neighbour that may still forward by our adverts. */
	uint64_t neighbor_lost_at_us;
	uint64_t need_epoch_until_us; /* until then, a new covering route needs a new epoch */
};

/* Whether the prefix covers a kernel route that our previous incarnation left. */
bool cover_hides_left_over(const struct router *router, const struct prefix *prefix);
/* Before the sweep deletes the old kernel routes: holds those that we have not replaced. */
void cover_hold_left_over(struct router *router);

/* A neighbour is down, and its kernel may still forward by our adverts. */
void cover_neighbor_lost(struct router *router);
/* A neighbour has restarted, and still forwards by the routes of its previous incarnation. */
void cover_neighbor_restarted(struct router *router);

/*
 * Whether every route that the prefix could fall back to is in an epoch that was requested after
 * `since_us`. If not, requests one.
 */
bool cover_is_fresh(struct router *router, const struct prefix *prefix, uint64_t since_us);
/* Whether a destination that is new to us may be used only in a newly requested epoch. */
bool cover_needs_new_epoch(const struct router *router, const struct destination *destination);

#endif
