/* Drives proto/uplink/ in a simulated daemon, as daemon/uplink/ does in a real one. */
#ifndef SIM_ENGINE_UPLINKS_H
#define SIM_ENGINE_UPLINKS_H

#include "proto/uplink/exits.h"

struct node;
struct world;

struct held_reply {
	struct icmp_echo echo;
	uint64_t arrived_at_us;
};

struct node_uplinks {
	struct exits *exits; /* NULL while no daemon runs */
	char *stored;	     /* the `exits` file */
	uint64_t due_ns;
	bool had_tunnel;
	struct held_reply *held; /* replies that have arrived during a pause */
	size_t held_count;
};

/* Marks the wires that configs name as uplinks, and keeps the routing protocol off them. */
void uplinks_mark_wires(struct world *world);
/* Once the router exists, and before its announcements. */
void uplinks_start(struct node *node);
/* After a change of config or of a link. */
void uplinks_update(struct node *node);
void uplinks_resume(struct node *node);
/* The daemon has ended; what it gave the kernel stays. */
void uplinks_end(struct node *node);
/* Removes that too. */
void uplinks_flush(struct node *node);

void uplinks_notice_route(struct node *node, const struct prefix *prefix, uint32_t group);
/* True for a prefix that the caller must not announce or withdraw, as the exits decide on it. */
bool uplinks_notice_offer(struct node *node, const struct prefix *prefix, bool offered);

/* Whether every router with exits has finished starting, and has checked each of them. */
bool uplinks_are_ready(const struct world *world);
/* The catalog's number of a router's end of the tunnel. */
uint32_t uplinks_tunnel_prefix(const struct node *node);

#endif
