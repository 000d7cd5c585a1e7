/* Sends echoes: packets addressed to ourselves, which a neighbour's kernel forwards back. */
#ifndef DAEMON_MONITOR_ECHO_SOCKET_H
#define DAEMON_MONITOR_ECHO_SOCKET_H

#include "daemon/log.h"

/* Needs CAP_NET_RAW. The socket only sends. Returns -1 after logging why it failed. */
int echo_socket_open(struct log *log);
/* As router_ops.send_echo. The packet returns to the protocol's socket. */
bool echo_socket_send(int descriptor, const struct datagram *echo);

#endif
