/* Selects each destination's next hops, and updates its label and our advert. */
#ifndef PROTO_ROUTE_SELECT_H
#define PROTO_ROUTE_SELECT_H

#include "proto/route/destination.h"

/* Selects for the destinations that have been touched, but stops after that many writes. */
void select_run(struct router *router, uint64_t writes_max);
/* Runs the control law for each destination, and expires those that have long been unreachable. */
void select_end_round(struct router *router);

/* In install.c. */

/* True once the kernel is known to use no next hop that has no share. */
bool install_shares(struct router *router, struct destination *destination);
/* Moves the running flows that the step asks for. Does nothing unless they were just counted. */
void install_move(struct router *router, struct destination *destination, const struct step *step);

#endif
