/* Copies an origin's prefix list from a next hop, and answers other routers' requests. */
#ifndef PROTO_PREFIX_TRANSFER_H
#define PROTO_PREFIX_TRANSFER_H

#include "proto/route/destination.h"
#include "proto/session/neighbor.h"

/*
 * Whether a lost origin must stay unreachable until our copy has caught up with its new next hops.
 * They may have dropped a prefix while we were cut off, and would send its packets back to us.
 */
bool transfer_must_precede_route(struct router *router, struct destination *origin);
/* Requests the changes that all next hops have and we lack. */
void transfer_pull(struct router *router, struct destination *origin);
void transfer_write_requests(struct channel *channel, struct writer *writer);
void transfer_take_piece(struct router *router, const struct piece *piece);

void transfer_take_request(const struct router *router, struct neighbor *neighbor,
			   const struct request *request);
void transfer_write_pieces(const struct router *router, struct neighbor *neighbor,
			   struct writer *writer);

#endif
