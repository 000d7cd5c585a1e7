/* How soon one neighbour needs a change in our advert. */
#ifndef PROTO_ROUTE_INTEREST_H
#define PROTO_ROUTE_INTEREST_H

#include "proto/route/destination.h"
#include "proto/session/neighbor.h"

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
