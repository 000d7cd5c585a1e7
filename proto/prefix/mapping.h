/* Chooses the route of each prefix, and holds a lost prefix as an unreachable route. */
#ifndef PROTO_PREFIX_MAPPING_H
#define PROTO_PREFIX_MAPPING_H

#include "proto/route/destination.h"

/* Call after any change of a prefix's origins. Invalidates pointers into the RIB. */
void mapping_update(struct router *router, const struct prefix *prefix);
/* Returns once the kernel has all queued route changes. */
void mapping_commit(struct router *router);
/* Once, after starting: installs every route, the most specific first. */
void mapping_install_all(struct router *router);
void mapping_set_routed(struct router *router, struct destination *destination, bool routed);

/* Applies a change to a list. A withdrawn prefix is held until the neighbours have the change. */
void mapping_apply(struct router *router, struct destination *origin,
		   const struct piece_entry *change);
/* For a neighbour that first reports this version: holds all prefixes withdrawn after it. */
void mapping_hold_since(struct router *router, struct destination *origin, struct version version);
/* Withdraws the stale entries, which are those that the list's new generation did not repeat. */
void mapping_drop_stale(struct router *router, struct destination *origin);
/* Deletes the withdrawn entries that are not held: all of them, or only the stale ones. */
void mapping_purge(struct router *router, struct destination *origin, bool stale_only);

/* Ends the holds that no neighbour needs any more. */
void mapping_release(struct router *router, struct destination *destination);

#endif
