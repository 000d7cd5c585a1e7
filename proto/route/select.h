/* Selects each destination's next hops, and updates its label and our advert. */
#ifndef PROTO_ROUTE_SELECT_H
#define PROTO_ROUTE_SELECT_H

#include "proto/route/destination.h"

/* Selects for the destinations that have been touched, but stops after that many writes. */
void select_run(struct router *router, uint64_t writes_max);
/* Runs the control law for each destination, and expires those that have long been unreachable. */
void select_end_round(struct router *router);

#endif
