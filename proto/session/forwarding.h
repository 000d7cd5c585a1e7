/* Tests with echoes whether a neighbour's kernel forwards, and avoids a neighbour that does not. */
#ifndef PROTO_SESSION_FORWARDING_H
#define PROTO_SESSION_FORWARDING_H

#include "proto/state.h"

/* Sends an echo if one is due. It needs no timer: a router runs at least once a round. */
void forwarding_run(struct router *router, struct neighbor *neighbor);
/* Sends an extra echo, to learn whether the link to a silent neighbour still works. */
void forwarding_probe(struct router *router, struct neighbor *neighbor);
/* False if the datagram is not an echo. */
bool forwarding_receive(struct router *router, const struct datagram *datagram);

#endif
