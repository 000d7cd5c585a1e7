/* One outgoing packet: its header, its size limit and its MAC. */
#ifndef PROTO_SESSION_PACKET_H
#define PROTO_SESSION_PACKET_H

#include "proto/session/interface.h"

#define IP_UDP_SIZE 48

struct packet {
	struct interface *interface;
	struct writer writer;
	uint8_t bytes[PACKET_SIZE_MAX];
};

void packet_start(struct packet *packet, const struct router *router, struct interface *interface);
/* The largest IP packet that we can send to this address. */
uint16_t packet_size_max(const struct interface *interface, const struct address *destination);
/* Limits the IP packet to `size` bytes, which is from MTU_MIN to packet_size_max(). */
void packet_resize(struct packet *packet, const struct router *router,
		   const struct address *destination, uint16_t size);
/* Returns the bytes that it takes on the link. */
size_t packet_send(struct packet *packet, struct router *router, const struct address *source,
		   const struct address *destination);

#endif
