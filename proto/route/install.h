/* From a destination's shares to the weights of its group in the kernel. */
#ifndef PROTO_ROUTE_INSTALL_H
#define PROTO_ROUTE_INSTALL_H

#include "proto/route/destination.h"

/* True once the kernel is known to use no next hop that has no share. */
bool install_shares(struct router *router, struct destination *destination);
/* Moves the running flows that the step asks for. Does nothing unless they were just counted. */
void install_move(struct router *router, struct destination *destination, const struct step *step);

#endif
