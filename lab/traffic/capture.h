/* Reads frames from the kernel through a shared ring, and parses their headers. */
#ifndef LAB_TRAFFIC_CAPTURE_H
#define LAB_TRAFFIC_CAPTURE_H

#include <linux/filter.h>

#include "lab/hosts/system.h"

struct capture_options {
	int netns;
	uint16_t protocol; /* an ETH_P_ value */
	size_t slot_bytes; /* a power of two; a frame is cut to about 80 bytes less */
	size_t ring_bytes; /* rounded up to whole blocks */
	bool incoming_only;
	bool offload_header; /* a struct virtio_net_hdr precedes each frame, read or sent */
	const struct sock_fprog *filter;
};

struct capture {
	int fd;
	uint8_t *ring;
	size_t slot_bytes;
	size_t slot_count;
	size_t next;
	bool holding; /* the caller is still using the slot at `next` */
};

struct frame {
	const uint8_t *bytes; /* from the Ethernet header; good until the next capture_read() */
	size_t size;
	size_t wire_size;
	uint64_t at_us; /* by clock_us() */
	unsigned ifindex;
	bool outgoing;
};

/* The headers of a frame of UDP or TCP. */
struct packet {
	bool tcp;
	uint16_t source_port;
	uint16_t destination_port;
	size_t ip_bytes;
	size_t payload_bytes;
	/* Differs between a flow's packets, and between a TCP segment and its retransmission. */
	uint64_t identity;
	bool opens; /* a SYN, or the answer to one */
	bool has_ack;
	uint32_t ack;
};

void capture_open(struct capture *capture, const struct capture_options *options);
void capture_close(struct capture *capture);
bool capture_read(struct capture *capture, struct frame *frame);
/* Frames that found the ring full since the last call. */
uint64_t capture_missed(const struct capture *capture);

/* Sent by a router to its neighbour: from a link-local address, or from one of the link's. */
bool frame_is_control(const struct frame *frame);
bool frame_parse(const struct frame *frame, struct packet *packet);

#endif
