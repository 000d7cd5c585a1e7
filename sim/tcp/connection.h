/* A TCP connection in the packet model: its handshake, its two ends, its packets and timers. */
#ifndef SIM_TCP_CONNECTION_H
#define SIM_TCP_CONNECTION_H

#include "sim/tcp/receiver.h"
#include "sim/tcp/sender.h"
#include "sim/traffic/forward.h"

/* As a Linux shaper counts a packet: Ethernet, IPv4, and TCP with timestamps. */
#define TCP_FRAMING_BYTES 14
#define TCP_HEADER_BYTES 66

/* One of the two hosts. */
struct tcp_host {
	struct stream *stream; /* what it sends belongs to */
	struct flow flow;
	uint32_t node; /* behind the gateways, it answers by the one that it was last reached by */
};

struct connection {
	/* Its owner sets these, and zeroes the rest. */
	struct tcp_host source; /* of the data */
	struct tcp_host sink;
	bool download;	    /* the sink opens the connection */
	uint64_t bytes;	    /* or TCP_ENDLESS */
	uint64_t limit_bps; /* at which the application writes an endless stream; 0: no limit */
	uint32_t header_bytes;
	uint32_t segment_bytes;
	/* Is told of data as it becomes readable, after `received_bytes` has risen. */
	void (*on_data)(struct connection *connection, uint64_t bytes);
	/* No packet or timer refers to it any more. */
	void (*on_close)(struct connection *connection);

	uint64_t opened_ns;
	uint64_t received_bytes;

	bool answered; /* the client has had the SYN-ACK */
	bool sending;
	unsigned attempts;
	uint64_t first_rtt_ns;
	uint64_t retry_ns; /* of the client's SYN or request; NEVER_NS once it has worked */
	uint64_t write_ns; /* when that application writes next */
	uint64_t alarm_ns; /* the earliest entry for it on the agenda */
	uint64_t references;
	struct tcp_sender sender;
	struct tcp_receiver receiver;
};

void connection_open(struct connection *connection);
/* Frees what it holds. Unless it has closed, the world must not run afterwards. */
void connection_release(struct connection *connection);
/* The `on_end` of both hosts' streams. */
void connection_take(const struct packet *packet, const struct node *node);

#endif
