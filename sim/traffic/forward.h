/* Carries single packets hop by hop through finite queues, and counts what becomes of them. */
#ifndef SIM_TRAFFIC_FORWARD_H
#define SIM_TRAFFIC_FORWARD_H

#include "sim/traffic/traffic.h"

struct forwarder {
	struct world *world;
	enum forwarding forwarding;
	uint64_t random;
};

struct packet;

/* One direction of one demand. */
struct stream {
	struct forwarder *forwarder;
	uint32_t prefix;
	uint32_t mean_bytes;
	uint32_t framing_bytes; /* bytes of each packet that do not count towards an MTU */
	/* If set, called when a packet is delivered or lost. `node` is NULL if it was lost. */
	void (*on_end)(const struct packet *packet, const struct node *node);
	uint64_t sent;
	double last_delay_ms; /* NAN at first */
	struct tally tally;
};

/* The packets that share addresses and ports. */
struct flow {
	uint64_t identity; /* hashed in place of those */
	uint64_t newest;   /* the serial number of its latest packet to arrive; 0: none has */
	uint64_t path;
	struct nat_flow nat;
};

/* It may be the first member of something larger. Its sender fills in the first three. */
struct packet {
	struct stream *stream;
	struct flow *flow;
	uint32_t bytes;

	uint32_t wire;
	uint32_t hops;
	uint64_t serial;
	uint64_t sent_ns;
	uint64_t path; /* a hash of the wires so far */
	struct nat_packet nat;
};

uint64_t hash_pair(uint64_t a, uint64_t b);
/* Takes over the packet, which is from malloc(). It may end before this returns. */
void packet_launch(struct packet *packet, struct node *node);

#endif
