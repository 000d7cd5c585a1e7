/*
 * Sends echoes: packets addressed to ourselves, which a neighbour's kernel forwards back.
 *
 * A raw socket takes the address that it is given for the next hop, whatever the header says, so
 * the kernel finds the link-layer address. Linux forwards a link-local packet as long as it stays
 * on its link. The port is the protocol's, which our own firewall already admits.
 */
#include <errno.h>
#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <netinet/udp.h>
#include <string.h>

#include "daemon/monitor/monitor.h"
#include "daemon/udp.h"

struct echo_packet {
	struct ip6_hdr ip;
	struct udphdr udp;
	uint8_t token[ECHO_SIZE];
};

#define UDP_SIZE (sizeof(struct echo_packet) - sizeof(struct ip6_hdr))

int echo_socket_open(struct log *log)
{
	const int descriptor =
		socket(AF_INET6, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, IPPROTO_RAW);

	if (descriptor < 0)
		log_event(log, EVENT_INFO, "echo",
			  "no echoes will test whether neighbors forward: %s; they need IPv6, and "
			  "CAP_NET_RAW at the start",
			  strerror(errno));
	return descriptor;
}

/* The UDP checksum, never 0. The addresses of the pseudo-header lie just before the UDP header. */
static uint16_t checksum(const struct echo_packet *packet)
{
	const uint8_t *bytes = (const uint8_t *)packet;
	uint32_t sum = IPPROTO_UDP + UDP_SIZE;

	for (size_t i = offsetof(struct ip6_hdr, ip6_src); i < sizeof(*packet); i += 2)
		sum += (uint32_t)(bytes[i] << 8 | bytes[i + 1]);
	return (uint16_t)(UINT16_MAX - sum % UINT16_MAX);
}

bool echo_socket_send(int descriptor, const struct datagram *echo)
{
	struct sockaddr_storage to;
	const socklen_t size = socket_address(&to, &echo->destination, 0, echo->ifindex);
	struct echo_packet packet = {0};

	packet.ip.ip6_flow = htonl(UINT32_C(6) << 28 | IPTOS_CLASS_CS6 << 20);
	packet.ip.ip6_plen = packet.udp.uh_ulen = htons(UDP_SIZE);
	packet.ip.ip6_nxt = IPPROTO_UDP;
	packet.ip.ip6_hlim = echo->hop_limit;
	memcpy(&packet.ip.ip6_src, echo->source.bytes, sizeof(packet.ip.ip6_src));
	packet.ip.ip6_dst = packet.ip.ip6_src;
	packet.udp.uh_sport = packet.udp.uh_dport = htons(PROTOCOL_PORT);
	memcpy(packet.token, echo->bytes, sizeof(packet.token));
	packet.udp.uh_sum = htons(checksum(&packet));
	return sendto(descriptor, &packet, sizeof(packet), 0, (const struct sockaddr *)&to, size) >
	       0;
}
