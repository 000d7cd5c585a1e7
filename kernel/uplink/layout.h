/*
 * How uplinks use the packet mark, the routing tables and the rules. Some bits of the mark hold a
 * number, and each number has a table with one default route in it.
 *
 *	0		the router's own new connections
 *	1 to 47		an exit. A connection keeps this number in its conntrack mark
 *	48 to 63	a rank: the first packet of the nth connection within a short time
 *
 * So choosing exits changes only routes. A change to nftables would interrupt other programs'
 * dumps of the ruleset.
 */
#ifndef KERNEL_UPLINK_LAYOUT_H
#define KERNEL_UPLINK_LAYOUT_H

#include "conf/config.h"
#include "proto/uplink/exits.h"

#define NUMBER_OWN 0
#define NUMBERS 64

static inline unsigned rank_number(enum scope scope, size_t rank)
{
	return (unsigned)(EXITS_MAX + 1 + (size_t)scope * PLACING_RANKS + rank);
}

static inline uint32_t mark_of(uint32_t mask, unsigned number)
{
	return (mask & -mask) * number;
}

#endif
