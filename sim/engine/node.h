/* One simulated machine: its clock, its kernel's FIB, its state file and its daemon. */
#ifndef SIM_ENGINE_NODE_H
#define SIM_ENGINE_NODE_H

#include "conf/config.h"
#include "sim/engine/agenda.h"
#include "sim/engine/fib.h"
#include "sim/engine/nat.h"
#include "sim/engine/uplinks.h"

/* An interface. Its ifindex is one more than its place in node.ports. */
struct port {
	uint32_t wire; /* outgoing */
	/*
	 * For measurement noise: when the counter was last read, its true value, and the reported
	 * one.
	 */
	uint64_t read_ns;
	uint64_t true_bytes;
	double shown_bytes;
};

struct route_change {
	uint32_t prefix;
	uint32_t group;
};

struct node {
	struct world *world;
	uint32_t index;
	const char *name;
	struct config config;
	struct port *ports;
	uint32_t port_count;
	struct announcement *announcements;
	size_t announcement_count;

	bool powered;
	bool drops_echoes; /* of its neighbours */
	uint64_t clock_offset_us;
	double clock_rate;

	struct fib fib;
	struct nat nat;
	bool queues_routes; /* until they are committed; otherwise each takes effect at once */
	struct route_change *queued_routes;
	size_t queued_route_count;

	struct router *router; /* NULL while no daemon runs */
	struct node_uplinks uplinks;
	uint64_t started_ns;
	bool stopping;
	bool restart; /* once stopped */
	uint8_t *state;
	size_t state_size;
	bool paused;
	struct held_datagram **held; /* what has arrived during the pause */
	size_t held_count;
	uint64_t wake_ns;  /* when the router wants to run */
	uint64_t alarm_ns; /* the earliest entry for it on the agenda */

	uint64_t search;    /* the last loop search that visited this node */
	uint32_t came_from; /* the node from which that search came */
	uint32_t next_open; /* the next node whose hops that search has yet to follow */
};

/* Each of these does nothing if it does not apply, such as stopping a stopped daemon. */
void node_start(struct node *node);
void node_start_at(struct node *node, uint64_t at_ns);
void node_stop(struct node *node, bool restart);
void node_kill(struct node *node);
/* A paused daemon does nothing. Its sockets keep what arrives, with the time of arrival. */
void node_pause(struct node *node);
void node_resume(struct node *node);
/* Switching on also starts the daemon. */
void node_set_power(struct node *node, bool powered);
/* Hands node->config to the daemon again. */
void node_reload(struct node *node);
void node_announce(struct node *node, const struct prefix *prefix, bool anycast);
void node_withdraw(struct node *node, const struct prefix *prefix);
void node_drain(struct node *node, uint32_t ifindex, bool drained);
/* Tells the daemon of a change to the link. */
void node_update_port(struct node *node, uint32_t ifindex);

/* Has the router run as soon as the present event is over. */
void node_wake(struct node *node);
uint64_t node_clock_us(const struct node *node);
/* When the node's clock will show `clock_us`, but no sooner than a microsecond from now. */
uint64_t node_deadline_ns(const struct node *node, uint64_t clock_us);

/* Whether packets for the prefix have arrived once they are here. */
bool node_delivers(const struct node *node, uint32_t prefix);
void node_receive(struct node *node, const struct datagram *datagram);
/* The link-local address of the interface that sends on `wire`. */
struct address node_address(uint32_t wire);
void node_free(struct node *node);

#endif
