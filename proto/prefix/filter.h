/* Applies import rules to prefix lists. */
#ifndef PROTO_PREFIX_FILTER_H
#define PROTO_PREFIX_FILTER_H

#include "proto/route/destination.h"
#include "proto/session/neighbor.h"

/* Notes which destinations have a prefix that the neighbour's interface denies. */
void filter_mark_hops(struct router *router, const struct neighbor *neighbor);
void filter_rules_changed(struct router *router, const struct neighbor *neighbor);

/* Before accepting a piece: records the next hops in use, and what their copies omit. */
void filter_note_source(const struct router *router, struct destination *origin);
/* Whether import rules let the prefix into our copy of the origin's list. */
bool filter_admits(struct router *router, struct destination *origin, const struct prefix *prefix);
/* Whether a copy taken from the present next hops would have other prefixes than ours. */
bool filter_is_outdated(const struct router *router, const struct destination *origin);

#endif
