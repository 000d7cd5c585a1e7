/* ICMP echoes that leave by a chosen exit. */
#ifndef KERNEL_UPLINK_ECHO_H
#define KERNEL_UPLINK_ECHO_H

#include "proto/uplink/exits.h"

/* Needs CAP_NET_RAW. Receives nothing until echo_listen(). Returns -1 and sets errno on failure. */
int echo_open(uint8_t family);
void echo_listen(int descriptor, uint8_t family, bool listen);

void echo_send(int descriptor, const struct icmp_echo *echo, uint32_t mark);
/*
 * False when the socket is empty. Anything but an empty echo reply gives an ifindex of 0.
 * `stamp_us` is when it arrived, on the wall clock.
 */
bool echo_receive(int descriptor, uint8_t family, struct icmp_echo *echo, int64_t *stamp_us);

#endif
