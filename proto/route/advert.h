/* Adverts: taking in a neighbour's, and deciding when ours have changed enough to be sent. */
#ifndef PROTO_ROUTE_ADVERT_H
#define PROTO_ROUTE_ADVERT_H

#include "proto/route/destination.h"
#include "proto/session/neighbor.h"

void advert_hear(struct router *router, struct neighbor *neighbor, const struct route *route,
		 uint32_t sequence);
void adverts_mark_stale(struct router *router, const struct neighbor *neighbor);
void adverts_forget(struct router *router, const struct neighbor *neighbor, bool stale_only);

/* advert_queue() is for one neighbour, and advert_tell() for all. */
void advert_queue(struct neighbor *neighbor, const struct destination *destination,
		  enum send_priority priority);
void advert_tell(struct router *router, struct destination *destination,
		 enum send_priority priority);
void advert_tell_version(struct router *router, struct destination *destination);
/* Call when guard.want has risen. */
void advert_tell_want(struct router *router, struct destination *destination, bool urgent);
/* Tells whoever needs to know of a change in metric or label. */
void advert_review(struct router *router, struct destination *destination);
void adverts_tell_all(struct router *router, struct neighbor *neighbor);

/* Writes into the packet that has the channel's current sequence. False if it does not fit. */
bool advert_write(struct router *router, const struct neighbor *neighbor, uint32_t group,
		  struct writer *writer);
/* Call this before the channel takes in the hello's acknowledgement. */
void adverts_repeat_lost(struct router *router, struct neighbor *neighbor,
			 const struct hello *hello);
/*
 * Whether every neighbour has reported a version of the origin's list, or has acknowledged ours.
 * One that has done neither may be adopting an older advert of ours, with an old copy.
 */
bool advert_version_is_known(const struct router *router, const struct destination *origin);
/* Whether every neighbour has our newest advert. */
bool advert_has_arrived(const struct router *router, const struct destination *destination);

/* In interest.c. */

/* The neighbour that is the only path for us and for all who route through us, or NO_SLOT. */
size_t interest_sole_path(const struct router *router, const struct destination *destination);

/* How soon it should hear of a change other than the gain or loss of the route. */
enum send_priority interest_priority(const struct router *router,
				     const struct destination *destination,
				     const struct neighbor *neighbor);
/*
 * A further factor on the change that is worth sending, given budget_advert_threshold(). It keeps a
 * scarce budget for the destinations that have flows, and is 1 for those.
 */
unsigned interest_markup(const struct router *router, const struct destination *destination,
			 unsigned threshold);

#endif
