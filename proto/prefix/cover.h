/* Keeps a packet that falls back to a covering route from meeting an old route that returns it. */
#ifndef PROTO_PREFIX_COVER_H
#define PROTO_PREFIX_COVER_H

#include "proto/router.h"

struct destination;

struct covers {
	struct prefix *left_over; /* sorted; until the sweep */
	size_t left_over_count;
	bool installing; /* we have begun to replace those routes */
	/* When a router that we cannot reach may last have been told to send traffic to us. */
	uint64_t parted_at_us;
	uint64_t wary_until_us; /* a cover that is new to us needs a fresh epoch until then */
};

/* Whether a route of our last life, which the kernel still follows, lies within the prefix. */
bool cover_hides_left_over(const struct router *router, const struct prefix *prefix);
/* At the sweep: keeps the prefixes of the routes that it will take unreachable, if need be. */
void cover_hold_left_over(struct router *router);

/* A neighbour is gone, and its kernel may go on sending by our adverts. */
void cover_note_parting(struct router *router);
/* A neighbour still forwards by the routes of its last life. */
void cover_note_return(struct router *router);

/*
 * Whether every route that covers the prefix is in an epoch that was asked for after `since_us`.
 * If not, asks for one.
 */
bool cover_is_fresh(struct router *router, const struct prefix *prefix, uint64_t since_us);
/* Whether a destination that we have never routed to must be taken up in a fresh epoch. */
bool cover_is_suspect(const struct router *router, const struct destination *destination);

#endif
