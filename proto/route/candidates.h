/* The neighbours as next hops to one destination: which may be used, and how they compare. */
#ifndef PROTO_ROUTE_CANDIDATES_H
#define PROTO_ROUTE_CANDIDATES_H

#include "proto/route/destination.h"

/* The path through one neighbour. Its status ignores the other neighbours. */
struct candidate candidate_make(const struct router *router, const struct destination *destination,
				size_t slot);

/* Room for one destination's candidates, while the neighbours stay the same. free() its `at`. */
struct candidates candidates_new(const struct router *router);
/* Returns the best that may be used, or NO_SLOT. */
size_t candidates_fill(const struct router *router, const struct destination *destination,
		       struct candidates candidates);

bool candidate_is_better(const struct candidate *a, const struct candidate *b);

#endif
