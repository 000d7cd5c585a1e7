/* Checks the simulated FIBs for loops and wrong routes, without using the routers' own state. */
#ifndef SIM_ENGINE_AUDIT_H
#define SIM_ENGINE_AUDIT_H

#include "sim/engine/world.h"

struct audit_text {
	char text[256];
};

/* After a change to a node's FIB, these count and report every loop that it has closed. */
void audit_group_write(struct node *node, uint32_t group);
void audit_route_write(struct node *node, uint32_t prefix);
void audit_sweep(struct node *node);

/*
 * Whether some packet for `prefix` can return to `node`. If so, the nodes' `came_from` lead round
 * the loop, and `path`, unless NULL, describes it.
 */
bool audit_loop_at(struct node *node, uint32_t prefix, struct audit_text *path);

/*
 * Whether each running router has working next hops for every prefix that a reachable running
 * router announces, and no other route. If not, `fault`, unless NULL, describes the first error.
 */
bool audit_routes(const struct world *world, struct audit_text *fault);

#endif
