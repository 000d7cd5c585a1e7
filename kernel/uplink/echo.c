/* ICMP echoes that leave by a chosen exit. They carry no data, to cost a metered link little. */
#include "kernel/uplink/echo.h"

#include <netinet/icmp6.h>
#include <netinet/in.h>
#include <netinet/ip_icmp.h>
#include <string.h>
#include <sys/socket.h>

/* ICMP_FILTER, from a header that clashes with the C library's. */
#define RAW_ICMP_FILTER 1
#define IPV4_HEADER_SIZE_MAX 60

struct echo_header {
	uint8_t type;
	uint8_t code;
	uint16_t checksum;
	uint16_t id;
	uint16_t sequence;
};

union peer {
	struct sockaddr_in ipv4;
	struct sockaddr_in6 ipv6;
};

union control {
	struct cmsghdr header;
	char bytes[CMSG_SPACE(sizeof(struct in6_pktinfo)) + CMSG_SPACE(sizeof(struct timeval))];
};

int echo_open(uint8_t family)
{
	const int type = SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK;
	const bool ipv4 = family == FAMILY_IPV4;
	const int descriptor =
		ipv4 ? socket(AF_INET, type, IPPROTO_ICMP) : socket(AF_INET6, type, IPPROTO_ICMPV6);
	const int on = 1;

	if (descriptor < 0)
		return -1;
	setsockopt(descriptor, ipv4 ? IPPROTO_IP : IPPROTO_IPV6,
		   ipv4 ? IP_PKTINFO : IPV6_RECVPKTINFO, &on, sizeof(on));
	setsockopt(descriptor, SOL_SOCKET, SO_TIMESTAMP, &on, sizeof(on));
	echo_listen(descriptor, family, false);
	return descriptor;
}

void echo_listen(int descriptor, uint8_t family, bool listen)
{
	const uint32_t blocked = ~((uint32_t)listen << ICMP_ECHOREPLY);
	struct icmp6_filter filter;

	ICMP6_FILTER_SETBLOCKALL(&filter);
	if (listen)
		ICMP6_FILTER_SETPASS(ICMP6_ECHO_REPLY, &filter);
	if (family == FAMILY_IPV4)
		setsockopt(descriptor, SOL_RAW, RAW_ICMP_FILTER, &blocked, sizeof(blocked));
	else
		setsockopt(descriptor, IPPROTO_ICMPV6, ICMP6_FILTER, &filter, sizeof(filter));
}

static void control_put(struct msghdr *message, int level, int type, const void *data, size_t size)
{
	struct cmsghdr *header = message->msg_control;

	header->cmsg_level = level;
	header->cmsg_type = type;
	header->cmsg_len = (socklen_t)CMSG_LEN(size);
	memcpy(CMSG_DATA(header), data, size);
	message->msg_controllen = (socklen_t)CMSG_SPACE(size);
}

void echo_send(int descriptor, const struct icmp_echo *echo, uint32_t mark)
{
	struct echo_header header = {.id = htons(echo->id), .sequence = htons(echo->sequence)};
	union peer peer = {0};
	union control control = {0};
	struct iovec data = {&header, sizeof(header)};
	struct msghdr message = {.msg_name = &peer,
				 .msg_namelen = sizeof(peer),
				 .msg_iov = &data,
				 .msg_iovlen = 1,
				 .msg_control = &control};

	if (echo->remote.family == FAMILY_IPV4) {
		struct in_pktinfo info = {.ipi_ifindex = (int)echo->ifindex};
		const uint32_t sum = (uint32_t)(ICMP_ECHO << 8) + echo->id + echo->sequence;

		header.type = ICMP_ECHO;
		header.checksum = htons((uint16_t)(UINT16_MAX - sum % UINT16_MAX));
		peer.ipv4.sin_family = AF_INET;
		memcpy(&peer.ipv4.sin_addr, echo->remote.bytes, sizeof(peer.ipv4.sin_addr));
		memcpy(&info.ipi_spec_dst, echo->local.bytes, sizeof(info.ipi_spec_dst));
		control_put(&message, IPPROTO_IP, IP_PKTINFO, &info, sizeof(info));
	} else {
		struct in6_pktinfo info = {.ipi6_ifindex = echo->ifindex};

		header.type = ICMP6_ECHO_REQUEST;
		peer.ipv6 = (struct sockaddr_in6){.sin6_family = AF_INET6};
		memcpy(&peer.ipv6.sin6_addr, echo->remote.bytes, sizeof(peer.ipv6.sin6_addr));
		memcpy(&info.ipi6_addr, echo->local.bytes, sizeof(info.ipi6_addr));
		control_put(&message, IPPROTO_IPV6, IPV6_PKTINFO, &info, sizeof(info));
	}
	if (setsockopt(descriptor, SOL_SOCKET, SO_MARK, &mark, sizeof(mark)) == 0)
		sendmsg(descriptor, &message, 0);
}

static void arrival_take(struct icmp_echo *echo, const union peer *peer,
			 const struct cmsghdr *control)
{
	if (echo->remote.family == FAMILY_IPV4) {
		struct in_pktinfo info;

		memcpy(&info, CMSG_DATA(control), sizeof(info));
		echo->remote = address_from_bytes(&peer->ipv4.sin_addr, sizeof(struct in_addr));
		echo->local = address_from_bytes(&info.ipi_addr, sizeof(struct in_addr));
		echo->ifindex = (uint32_t)info.ipi_ifindex;
	} else {
		struct in6_pktinfo info;

		memcpy(&info, CMSG_DATA(control), sizeof(info));
		echo->remote = address_from_bytes(&peer->ipv6.sin6_addr, sizeof(struct in6_addr));
		echo->local = address_from_bytes(&info.ipi6_addr, sizeof(struct in6_addr));
		echo->ifindex = info.ipi6_ifindex;
	}
}

bool echo_receive(int descriptor, uint8_t family, struct icmp_echo *echo, int64_t *stamp_us)
{
	uint8_t bytes[IPV4_HEADER_SIZE_MAX + sizeof(struct echo_header) + 1] = {0};
	struct echo_header header;
	struct timeval stamp = {0};
	union peer peer = {0};
	union control control = {0};
	struct iovec data = {bytes, sizeof(bytes)};
	struct msghdr message = {.msg_name = &peer,
				 .msg_namelen = sizeof(peer),
				 .msg_iov = &data,
				 .msg_iovlen = 1,
				 .msg_control = &control,
				 .msg_controllen = sizeof(control)};
	const ssize_t size = recvmsg(descriptor, &message, 0);
	const size_t offset = family == FAMILY_IPV4 ? 4 * (bytes[0] & 0x0fU) : 0;

	*echo = (struct icmp_echo){.remote.family = family, .local.family = family};
	memcpy(&header, bytes + offset, sizeof(header));
	if (size == (ssize_t)(offset + sizeof(header)) &&
	    header.type == (family == FAMILY_IPV4 ? ICMP_ECHOREPLY : ICMP6_ECHO_REPLY)) {
		for (struct cmsghdr *part = CMSG_FIRSTHDR(&message); part != NULL;
		     part = CMSG_NXTHDR(&message, part)) {
			if (part->cmsg_level == SOL_SOCKET)
				memcpy(&stamp, CMSG_DATA(part), sizeof(stamp));
			else
				arrival_take(echo, &peer, part);
		}
		echo->id = ntohs(header.id);
		echo->sequence = ntohs(header.sequence);
	}
	*stamp_us = (int64_t)stamp.tv_sec * (int64_t)SECOND_US + stamp.tv_usec;
	return size >= 0;
}
