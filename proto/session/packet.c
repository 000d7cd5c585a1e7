/* One outgoing packet: its header, its size limit and its MAC. */
#include "proto/session/packet.h"

#define ETHERNET_SIZE 14
#define IPV4_UDP_SIZE 28

void packet_start(struct packet *packet, const struct router *router, struct interface *interface)
{
	const size_t mtu = max_u64(interface->info.mtu, MTU_MIN);

	interface->last_clock_us =
		max_u64(interface->last_clock_us + 1, router_clock(router, router->now_us));
	packet->interface = interface;
	packet->writer = (struct writer){
		.bytes = packet->bytes,
		.size = min_u64(mtu - IP_UDP_SIZE, PACKET_SIZE_MAX) - MAC_SIZE,
	};

	const struct wire_header header = {
		.authenticated = router->params.keyring.count > 0,
		.router_id = router->params.router_id,
		.instance = interface->instance,
		.clock_us = interface->last_clock_us,
	};

	wire_write_header(&packet->writer, &header);
}

static size_t headers_size(const struct address *destination)
{
	return destination->family == FAMILY_IPV4 ? IPV4_UDP_SIZE : IP_UDP_SIZE;
}

uint16_t packet_size_max(const struct interface *interface, const struct address *destination)
{
	return (uint16_t)min_u64(max_u64(interface->info.mtu, MTU_MIN),
				 PACKET_SIZE_MAX + headers_size(destination));
}

void packet_resize(struct packet *packet, const struct router *router,
		   const struct address *destination, uint16_t size)
{
	packet->writer.size = min_u64(size, packet_size_max(packet->interface, destination)) -
			      headers_size(destination) -
			      (router->params.keyring.count > 0 ? MAC_SIZE : 0);
}

size_t packet_send(struct packet *packet, struct router *router, const struct address *source,
		   const struct address *destination)
{
	struct interface *interface = packet->interface;
	struct datagram datagram = {
		.ifindex = interface->info.ifindex,
		.source = *source,
		.destination = *destination,
		.hop_limit = PROTOCOL_HOP_LIMIT,
		.bytes = packet->bytes,
		.size = packet->writer.used,
	};

	if (router->params.keyring.count > 0) {
		auth_sign(&router->params.keyring, &datagram, packet->bytes + datagram.size);
		datagram.size += MAC_SIZE;
	}
	router->ops.send(router->context, &datagram);

	const size_t frame_size = datagram.size + IP_UDP_SIZE + ETHERNET_SIZE;

	router->counters.control.sent_packets++;
	router->counters.control.sent_bytes += datagram.size;
	interface->control.sent_packets++;
	interface->control.sent_bytes += datagram.size;
	interface->load.sent_at_us = router->now_us;
	interface->load.control_packets++;
	interface->load.control_bytes += frame_size;
	return frame_size;
}
