/* Takes over the routes of the router's last incarnation, and tells when a stop may end. */
#ifndef PROTO_ROUTE_HANDOVER_H
#define PROTO_ROUTE_HANDOVER_H

#include "proto/router.h"

/* Whether every destination that a neighbour offers has its next hops and its prefixes. */
bool handover_is_complete(const struct router *router);
/* Withdraws the restored destinations that lack either. True once all neighbours know. */
bool handover_disown(struct router *router);
/* Call after the sweep. Sends the adverts that RESTART_MUTED has held back. */
void handover_finish(struct router *router);

/* Whether any neighbour still sends other routers' traffic through us. */
bool handover_has_transit(const struct router *router);

#endif
