/*
 * A fixed split by capacity, as the baseline for adaptive routing. Traffic to a destination is
 * divided like the maximum flow from its demands' sources, and otherwise takes the fewest hops.
 */
#ifndef NETWORK_SPLIT_H
#define NETWORK_SPLIT_H

#include "network/network.h"

/*
 * By link end (2 * link + side): its share of what its router sends to `target`, which is
 * NETWORK_NOWHERE for the gateways. A path n times as long as the shortest has its weight divided
 * by n to the power of `lean`. INFINITY gives the shortest paths by idle delay, with an
 * even split among equal ones. free() them.
 */
double *network_split(const struct network *network, size_t target, double lean);

#endif
