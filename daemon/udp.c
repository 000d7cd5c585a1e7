/* The protocol's sockets: their options, and datagrams to and from the kernel's structures. */
#include "daemon/udp.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <netinet/udp.h>
#include <stdalign.h>
#include <string.h>
#include <sys/time.h>
#include <unistd.h>

#define PRIORITY_CONTROL 7 /* TC_PRIO_CONTROL: the first band of pfifo_fast and prio */
/* Holds a burst from every neighbour on a LAN while a step runs. */
#define RECEIVE_BUFFER_BYTES (1 << 20)

struct ancillary {
	alignas(struct cmsghdr) char bytes[CMSG_SPACE(sizeof(struct in6_pktinfo)) +
					   CMSG_SPACE(sizeof(int)) +
					   CMSG_SPACE(sizeof(struct timeval))];
};

/* In this order: setting IP_TOS also sets the priority. */
static const struct {
	uint8_t family; /* FAMILY_NONE: both */
	int level;
	int name;
	int value;
} options[] = {
	{FAMILY_IPV6, IPPROTO_IPV6, IPV6_V6ONLY, 1},
	{FAMILY_IPV6, IPPROTO_IPV6, IPV6_RECVPKTINFO, 1},
	{FAMILY_IPV6, IPPROTO_IPV6, IPV6_RECVHOPLIMIT, 1},
	{FAMILY_IPV6, IPPROTO_IPV6, IPV6_UNICAST_HOPS, PROTOCOL_HOP_LIMIT},
	{FAMILY_IPV6, IPPROTO_IPV6, IPV6_MULTICAST_HOPS, PROTOCOL_HOP_LIMIT},
	{FAMILY_IPV6, IPPROTO_IPV6, IPV6_MULTICAST_LOOP, 0},
	{FAMILY_IPV6, IPPROTO_IPV6, IPV6_TCLASS, IPTOS_CLASS_CS6},
	{FAMILY_IPV4, IPPROTO_IP, IP_PKTINFO, 1},
	{FAMILY_IPV4, IPPROTO_IP, IP_RECVTTL, 1},
	{FAMILY_IPV4, IPPROTO_IP, IP_TTL, PROTOCOL_HOP_LIMIT},
	{FAMILY_IPV4, IPPROTO_IP, IP_TOS, IPTOS_CLASS_CS6},
	{FAMILY_NONE, SOL_SOCKET, SO_PRIORITY, PRIORITY_CONTROL},
	{FAMILY_NONE, SOL_SOCKET, SO_TIMESTAMP, 1},
	{FAMILY_NONE, SOL_SOCKET, SO_RCVBUF, RECEIVE_BUFFER_BYTES},
};

socklen_t socket_address(struct sockaddr_storage *out, const struct address *address, uint16_t port,
			 uint32_t ifindex)
{
	if (address->family == FAMILY_IPV4) {
		struct sockaddr_in ipv4 = {.sin_family = AF_INET, .sin_port = htons(port)};

		memcpy(&ipv4.sin_addr, address->bytes, sizeof(ipv4.sin_addr));
		memcpy(out, &ipv4, sizeof(ipv4));
		return sizeof(ipv4);
	}

	struct sockaddr_in6 ipv6 = {
		.sin6_family = AF_INET6, .sin6_port = htons(port), .sin6_scope_id = ifindex};

	memcpy(&ipv6.sin6_addr, address->bytes, sizeof(ipv6.sin6_addr));
	memcpy(out, &ipv6, sizeof(ipv6));
	return sizeof(ipv6);
}

static bool set_options(int descriptor, uint8_t family)
{
	for (size_t i = 0; i < COUNT_OF(options); i++) {
		if (options[i].family != family && options[i].family != FAMILY_NONE)
			continue;
		if (setsockopt(descriptor, options[i].level, options[i].name, &options[i].value,
			       sizeof(options[i].value)) != 0)
			return false;
	}
	return true;
}

/* Binds by name only before Linux 5.0, because the name may have passed to another link. */
static bool bind_to_device(int descriptor, uint32_t ifindex, const char *name)
{
	if (setsockopt(descriptor, SOL_SOCKET, SO_BINDTOIFINDEX, &ifindex, sizeof(ifindex)) == 0)
		return true;
	return errno == ENOPROTOOPT && setsockopt(descriptor, SOL_SOCKET, SO_BINDTODEVICE, name,
						  (socklen_t)strlen(name)) == 0;
}

/* Sockets bound to different devices may share a port, while a second daemon on one may not. */
static bool bind_to_port(int descriptor, uint8_t family)
{
	struct sockaddr_storage any;
	const socklen_t size =
		socket_address(&any, &(struct address){.family = family}, PROTOCOL_PORT, 0);

	return bind(descriptor, (const struct sockaddr *)&any, size) == 0;
}

static bool join_group(int descriptor, uint32_t ifindex)
{
	struct ipv6_mreq group = {.ipv6mr_interface = ifindex};

	memcpy(&group.ipv6mr_multiaddr, PROTOCOL_GROUP.bytes, sizeof(group.ipv6mr_multiaddr));
	return setsockopt(descriptor, IPPROTO_IPV6, IPV6_JOIN_GROUP, &group, sizeof(group)) == 0;
}

int udp_open(uint8_t family, uint32_t ifindex, const char *name, bool discover)
{
	const int descriptor = socket(family == FAMILY_IPV4 ? AF_INET : AF_INET6,
				      SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

	if (descriptor < 0)
		return -1;
	if (set_options(descriptor, family) && bind_to_device(descriptor, ifindex, name) &&
	    bind_to_port(descriptor, family) && (!discover || join_group(descriptor, ifindex)))
		return descriptor;

	const int error = errno;

	close(descriptor);
	errno = error;
	return -1;
}

static void attach(struct msghdr *message, int level, int type, const void *data, size_t size)
{
	struct cmsghdr *header = message->msg_control;

	*header = (struct cmsghdr){
		.cmsg_len = CMSG_LEN(size), .cmsg_level = level, .cmsg_type = type};
	memcpy(CMSG_DATA(header), data, size);
	message->msg_controllen = CMSG_SPACE(size);
}

int udp_send(int descriptor, const struct datagram *datagram)
{
	struct sockaddr_storage to;
	struct ancillary ancillary = {0};
	struct iovec payload = {(void *)datagram->bytes, datagram->size};
	struct msghdr message = {
		.msg_name = &to,
		.msg_namelen = socket_address(&to, &datagram->destination, PROTOCOL_PORT,
					      datagram->ifindex),
		.msg_iov = &payload,
		.msg_iovlen = 1,
		.msg_control = ancillary.bytes,
	};

	/* The MAC covers the source address, so the kernel must not choose another. */
	if (datagram->destination.family == FAMILY_IPV4) {
		struct in_pktinfo from = {.ipi_ifindex = (int)datagram->ifindex};

		memcpy(&from.ipi_spec_dst, datagram->source.bytes, sizeof(from.ipi_spec_dst));
		attach(&message, IPPROTO_IP, IP_PKTINFO, &from, sizeof(from));
	} else {
		struct in6_pktinfo from = {.ipi6_ifindex = datagram->ifindex};

		memcpy(&from.ipi6_addr, datagram->source.bytes, sizeof(from.ipi6_addr));
		attach(&message, IPPROTO_IPV6, IPV6_PKTINFO, &from, sizeof(from));
	}
	return sendmsg(descriptor, &message, 0) < 0 ? errno : 0;
}

static bool header_is(const struct cmsghdr *header, int level, int type)
{
	return header->cmsg_level == level && header->cmsg_type == type;
}

static void read_ancillary(struct udp_packet *packet, const struct cmsghdr *header)
{
	const uint8_t *data = CMSG_DATA(header);

	if (header_is(header, IPPROTO_IPV6, IPV6_PKTINFO)) {
		packet->datagram.destination =
			address_from_bytes(data + offsetof(struct in6_pktinfo, ipi6_addr), 16);
	} else if (header_is(header, IPPROTO_IP, IP_PKTINFO)) {
		packet->datagram.destination =
			address_from_bytes(data + offsetof(struct in_pktinfo, ipi_addr), 4);
	} else if (header_is(header, IPPROTO_IPV6, IPV6_HOPLIMIT) ||
		   header_is(header, IPPROTO_IP, IP_TTL)) {
		int hop_limit;

		memcpy(&hop_limit, data, sizeof(hop_limit));
		packet->datagram.hop_limit = (uint8_t)hop_limit;
	} else if (header_is(header, SOL_SOCKET, SCM_TIMESTAMP)) {
		struct timeval stamp;

		memcpy(&stamp, data, sizeof(stamp));
		packet->stamp_us = (int64_t)stamp.tv_sec * (int64_t)SECOND_US + stamp.tv_usec;
	}
}

size_t udp_receive(int descriptor, uint32_t ifindex, struct udp_packet packets[UDP_BATCH])
{
	struct mmsghdr messages[UDP_BATCH];
	struct iovec payloads[UDP_BATCH];
	struct ancillary ancillaries[UDP_BATCH];
	union {
		struct sockaddr_in ipv4;
		struct sockaddr_in6 ipv6;
	} senders[UDP_BATCH];

	for (size_t i = 0; i < UDP_BATCH; i++) {
		payloads[i] = (struct iovec){packets[i].bytes, sizeof(packets[i].bytes)};
		messages[i].msg_hdr = (struct msghdr){
			.msg_name = &senders[i],
			.msg_namelen = sizeof(senders[i]),
			.msg_iov = &payloads[i],
			.msg_iovlen = 1,
			.msg_control = ancillaries[i].bytes,
			.msg_controllen = sizeof(ancillaries[i].bytes),
		};
	}

	const int count = recvmmsg(descriptor, messages, UDP_BATCH, 0, NULL);

	for (int i = 0; i < count; i++) {
		struct msghdr *message = &messages[i].msg_hdr;

		packets[i].stamp_us = 0;
		packets[i].datagram = (struct datagram){
			.ifindex = ifindex,
			.source = senders[i].ipv4.sin_family == AF_INET
					  ? address_from_bytes(&senders[i].ipv4.sin_addr, 4)
					  : address_from_bytes(&senders[i].ipv6.sin6_addr, 16),
			.bytes = packets[i].bytes,
			.size = messages[i].msg_len,
		};
		for (struct cmsghdr *header = CMSG_FIRSTHDR(message); header != NULL;
		     header = CMSG_NXTHDR(message, header))
			read_ancillary(&packets[i], header);
	}
	return count > 0 ? (size_t)count : 0;
}

/*
 * An echo is a packet addressed to ourselves, which a neighbour's kernel forwards back.
 *
 * A raw socket takes the address that it is given for the next hop, whatever the header says, so
 * the kernel finds the link-layer address. Linux forwards a link-local packet as long as it stays
 * on its link. The port is the protocol's, which our own firewall already admits.
 */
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
