/*
 * A model of what a kernel does for uplinks: it gives each new connection an exit, keeps it there
 * by conntrack, and translates its address. Only IPv4 is modelled.
 */
#ifndef SIM_ENGINE_NAT_H
#define SIM_ENGINE_NAT_H

#include "proto/uplink/exits.h"
#include "sim/engine/wire.h"

struct node;

struct active_flow {
	uint64_t identity;
	uint64_t seen_ns;
};

/* The flows that have sent large packets in one direction. */
struct active_flows {
	struct active_flow *list;
	size_t count;
};

/* What an exit number stands for: an uplink, a gateway, or with neither nothing. */
struct nat_exit {
	struct wire *uplink;
	struct node *gateway;
	uint64_t connections;
	uint64_t cleared_ns[2]; /* older conntrack entries are gone: [0] of TCP, [1] of UDP */
	struct active_flows flows[DIRECTIONS];
};

/* One kernel's. Starts zeroed. */
struct nat {
	struct nat_exit exits[EXITS_MAX + 1];
	unsigned orders[SCOPES][PLACING_RANKS];
	uint64_t rank_free_ns[SCOPES][PLACING_RANKS];
	unsigned turn; /* the rank to take when none is free */
	bool places_on_gateways;
};

/* A connection's conntrack entry in one router. */
struct nat_entry {
	const struct node *node; /* NULL: there is none */
	unsigned number;	 /* its mark, or 0 */
	uint64_t made_ns;
	struct wire *uplink; /* whose address it is translated to */
	size_t flow_slots[DIRECTIONS];
};

/* One direction of a connection, or a UDP flow. Its owner sets the fields above the blank line. */
struct nat_flow {
	struct nat_flow *opener; /* for the replies: the direction that opened the connection */
	bool tcp;
	bool established; /* so that the server would reset it if its address changed */
	/* For a download: where its data enters, and the prefix that it is sent to. */
	const struct node *server;
	uint32_t client_prefix;

	struct nat_entry first;	  /* where it enters the network */
	struct nat_entry gateway; /* where it leaves, if that is another router */
	struct wire *address;	  /* the uplink from which the server last heard it */
	bool reset;
};

/* What a packet carries beside its destination. Starts zeroed. */
struct nat_packet {
	struct node *tunnel_end;
	struct wire *must_cross;      /* it goes to the start of this wire, and then over it */
	struct wire *address;	      /* the uplink that has translated it */
	uint32_t encapsulation_bytes; /* on the next wire */
};

/* A packet's next step: over a wire, or by the FIB towards a prefix. Neither: it is dropped. */
struct nat_step {
	struct wire *wire;
	uint32_t prefix;
};

struct nat_input {
	struct nat_flow *flow;
	struct nat_packet *packet;
	uint64_t identity; /* of the flow */
	uint32_t prefix;
	uint32_t bytes;
	struct wire *arrival; /* NULL at the router where the packet enters the network */
};

/* For each packet at each router. If the result's prefix is delivered there, it has arrived. */
struct nat_step nat_forward(struct node *node, const struct nat_input *input);
/* When it has arrived. False if the server does not take it, as it comes from a new address. */
bool nat_accept(struct world *world, struct nat_flow *flow, const struct nat_packet *packet);

unsigned nat_count_flows(const struct nat_exit *exit, size_t direction, uint64_t since_ns);
/* Removes the rules and routes. Conntrack entries stay. */
void nat_flush(struct nat *nat);
void nat_forget_connections(struct nat *nat, uint64_t now_ns);
void nat_free(struct nat *nat);

#endif
