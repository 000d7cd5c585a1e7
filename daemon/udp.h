/*
 * The protocol's sockets. Each belongs to one interface and one family, so that a queue that is
 * stuck, or a flood, fills no buffer but its own.
 */
#ifndef DAEMON_UDP_H
#define DAEMON_UDP_H

#include <sys/socket.h>

#include "daemon/log.h"

#define UDP_BATCH 8

struct udp_packet {
	struct datagram datagram;
	int64_t stamp_us; /* on the wall clock; 0 if the kernel gave none */
	/* One byte more than is valid, so that a packet that was cut short still looks too long. */
	uint8_t bytes[PACKET_SIZE_MAX + 1];
};

/* Returns the descriptor, or -1 and errno. `discover` joins the multicast group. */
int udp_open(uint8_t family, uint32_t ifindex, const char *name, bool discover);

/* Never waits. Returns 0 or an errno. */
int udp_send(int descriptor, const struct datagram *datagram);

/* Never waits. Returns how many packets there were. */
size_t udp_receive(int descriptor, uint32_t ifindex, struct udp_packet packets[UDP_BATCH]);

/* Fills `out` and returns its length. */
socklen_t socket_address(struct sockaddr_storage *out, const struct address *address, uint16_t port,
			 uint32_t ifindex);

/* The socket that sends echoes. It needs CAP_NET_RAW. Returns -1 after logging why it failed. */
int echo_socket_open(struct log *log);
/* As router_ops.send_echo. The packet returns to the protocol's socket. */
bool echo_socket_send(int descriptor, const struct datagram *echo);

#endif
