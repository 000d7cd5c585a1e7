/* Which group each prefix points at, and for how long one that has gone stays unreachable. */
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

/* Takes a change to a list. A withdrawn prefix is held unreachable until the neighbours know. */
void mapping_apply(struct router *router, struct destination *origin,
		   const struct piece_entry *change);
/* A neighbour has appeared with this version: holds again what has been withdrawn since. */
void mapping_hold_since(struct router *router, struct destination *origin, struct version version);
/* Withdraws the entries that an older generation of the list has left. */
void mapping_drop_stale(struct router *router, struct destination *origin);
/* Deletes the withdrawn entries that are not held: all of them, or those left by a generation. */
void mapping_purge(struct router *router, struct destination *origin, bool stale_only);

/* Ends the holds that have served their purpose. */
void mapping_release(struct router *router, struct destination *destination);

#endif
