/*
 * Packet sockets with a receive ring. Unlike a socket's buffer, a ring can be made large without
 * privileges, and is read without a system call.
 */
#include "lab/traffic/capture.h"

#include <arpa/inet.h>
#include <err.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#define BLOCK_BYTES 65536
#define SLOT_HEADER_BYTES 32 /* a struct tpacket2_hdr, aligned; the link's address follows */
#define IPV4_HEADER_BYTES 20
#define IPV6_HEADER_BYTES 40
#define UDP_HEADER_BYTES 8
#define TCP_HEADER_BYTES 20
#define TCP_FLAG_SYN 0x02
#define TCP_FLAG_ACK 0x10
/* Two no-ops, then the kind and length of the timestamp option: how Linux lays it out. */
#define TCP_TIMESTAMP_START 0x0101080a

static void capture_set(int fd, int option, int value)
{
	if (setsockopt(fd, SOL_PACKET, option, &value, sizeof(value)) < 0)
		err(1, "cannot set up a packet socket");
}

void capture_open(struct capture *capture, const struct capture_options *options)
{
	size_t blocks = (options->ring_bytes + BLOCK_BYTES - 1) / BLOCK_BYTES;
	struct sockaddr_ll all = {.sll_family = AF_PACKET,
				  .sll_protocol = htons(options->protocol)};
	int fd = netns_socket(options->netns, AF_PACKET, SOCK_RAW, 0);

	*capture = (struct capture){.fd = fd,
				    .slot_bytes = options->slot_bytes,
				    .slot_count = blocks * BLOCK_BYTES / options->slot_bytes};
	struct tpacket_req ring = {BLOCK_BYTES, (unsigned)blocks, (unsigned)capture->slot_bytes,
				   (unsigned)capture->slot_count};

	capture_set(fd, PACKET_VERSION, TPACKET_V2);
	capture_set(fd, PACKET_IGNORE_OUTGOING, options->incoming_only);
	capture_set(fd, PACKET_VNET_HDR, options->offload_header);
	if (options->filter && setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, options->filter,
					  sizeof(*options->filter)) < 0)
		err(1, "cannot filter a packet socket");
	if (setsockopt(fd, SOL_PACKET, PACKET_RX_RING, &ring, sizeof(ring)) < 0)
		err(1, "cannot make a ring for a packet socket");
	capture->ring = mmap(NULL, blocks * BLOCK_BYTES, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	if (capture->ring == MAP_FAILED || bind(fd, (struct sockaddr *)&all, sizeof(all)) < 0)
		err(1, "cannot start a packet socket");
}

void capture_close(struct capture *capture)
{
	munmap(capture->ring, capture->slot_count * capture->slot_bytes);
	close(capture->fd);
}

static struct tpacket2_hdr *capture_slot(const struct capture *capture)
{
	return (void *)(capture->ring + capture->next * capture->slot_bytes);
}

/* Frame timestamps use the wall clock, which may be stepped, so only the frame's age is used. */
static uint64_t stamp_us(const struct tpacket2_hdr *slot)
{
	struct timespec wall;

	clock_gettime(CLOCK_REALTIME, &wall);
	int64_t age_ns = ((int64_t)wall.tv_sec - slot->tp_sec) * 1000000000 +
			 ((int64_t)wall.tv_nsec - slot->tp_nsec);
	return clock_us() - (age_ns > 0 ? (uint64_t)age_ns / 1000 : 0);
}

bool capture_read(struct capture *capture, struct frame *frame)
{
	if (capture->holding) {
		__atomic_store_n(&capture_slot(capture)->tp_status, TP_STATUS_KERNEL,
				 __ATOMIC_RELEASE);
		capture->next = (capture->next + 1) % capture->slot_count;
	}
	const struct tpacket2_hdr *slot = capture_slot(capture);
	capture->holding = __atomic_load_n(&slot->tp_status, __ATOMIC_ACQUIRE) & TP_STATUS_USER;
	if (!capture->holding)
		return false;

	const uint8_t *start = (const uint8_t *)slot;
	const struct sockaddr_ll *link = (const void *)(start + SLOT_HEADER_BYTES);
	*frame = (struct frame){.bytes = start + slot->tp_mac,
				.size = slot->tp_snaplen,
				.wire_size = slot->tp_len,
				.at_us = stamp_us(slot),
				.ifindex = (unsigned)link->sll_ifindex,
				.outgoing = link->sll_pkttype == PACKET_OUTGOING};
	return true;
}

uint64_t capture_missed(const struct capture *capture)
{
	struct tpacket_stats stats = {0};
	socklen_t size = sizeof(stats);

	getsockopt(capture->fd, SOL_PACKET, PACKET_STATISTICS, &stats, &size);
	return stats.tp_drops;
}

static uint16_t read_u16(const uint8_t *bytes)
{
	return (uint16_t)(bytes[0] << 8 | bytes[1]);
}

static uint32_t read_u32(const uint8_t *bytes)
{
	return (uint32_t)read_u16(bytes) << 16 | read_u16(bytes + 2);
}

/* The size of the IP header, or 0 if the frame has none. */
static size_t frame_ip_header(const struct frame *frame)
{
	if (frame->size < ETH_HLEN + IPV4_HEADER_BYTES)
		return 0;
	uint16_t type = read_u16(frame->bytes + ETH_HLEN - 2);
	if (type == ETH_P_IPV6 && frame->size >= ETH_HLEN + IPV6_HEADER_BYTES)
		return IPV6_HEADER_BYTES;
	return type == ETH_P_IP ? IPV4_HEADER_BYTES : 0;
}

bool frame_is_control(const struct frame *frame)
{
	const uint8_t *ip = frame->bytes + ETH_HLEN;
	size_t header = frame_ip_header(frame);

	if (header == IPV6_HEADER_BYTES)
		return read_u16(ip + 8) == 0xfe80 && ip[6] != IPPROTO_ICMPV6;
	return header == IPV4_HEADER_BYTES && ip[12] == 172 && ip[13] == 16 &&
	       ip[9] != IPPROTO_ICMP;
}

bool frame_parse(const struct frame *frame, struct packet *packet)
{
	size_t header = frame_ip_header(frame);
	const uint8_t *ip = frame->bytes + ETH_HLEN;
	const uint8_t *transport = ip + header;

	if (header == 0)
		return false;
	size_t present = frame->size - ETH_HLEN - header;
	size_t whole = frame->wire_size - ETH_HLEN - header;
	uint8_t protocol = ip[header == IPV6_HEADER_BYTES ? 6 : 9];

	*packet = (struct packet){.tcp = protocol == IPPROTO_TCP, .ip_bytes = header + whole};
	if (protocol == IPPROTO_UDP && present >= UDP_HEADER_BYTES + sizeof(uint32_t)) {
		packet->payload_bytes = whole - UDP_HEADER_BYTES;
		packet->identity = read_u32(transport + UDP_HEADER_BYTES);
	} else if (packet->tcp && present >= TCP_HEADER_BYTES) {
		const uint8_t *options = transport + TCP_HEADER_BYTES;

		packet->payload_bytes = whole - min_u64(whole, (size_t)(transport[12] >> 4) * 4);
		packet->identity = read_u32(transport + 4);
		if (present >= TCP_HEADER_BYTES + 8 && read_u32(options) == TCP_TIMESTAMP_START)
			packet->identity |= (uint64_t)read_u32(options + 4) << 32;
		packet->opens = transport[13] & TCP_FLAG_SYN;
		packet->has_ack = transport[13] & TCP_FLAG_ACK;
		packet->ack = read_u32(transport + 8);
	} else {
		return false;
	}
	packet->source_port = read_u16(transport);
	packet->destination_port = read_u16(transport + 2);
	return true;
}
