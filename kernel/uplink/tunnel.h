/*
 * The tunnel that takes a connection to its gateway, whichever paths the routers between choose.
 * One vxlan device serves all gateways: each route says where its packets go.
 */
#ifndef KERNEL_UPLINK_TUNNEL_H
#define KERNEL_UPLINK_TUNNEL_H

#include "kernel/netlink.h"
#include "proto/uplink/exits.h"

#define TUNNEL_NAME "mindelay0"

/* The placeholder next hop, on the device, that identifies an exit. */
struct address tunnel_nexthop(unsigned number, uint8_t family);

/* These return 0 or an errno value, and can be repeated. */
int tunnel_create(struct netlink *netlink, uint32_t router_id, uint32_t mtu, uint32_t *ifindex);
int tunnel_add_exit(struct netlink *netlink, uint32_t ifindex, unsigned number, uint32_t router_id);
void tunnel_delete(struct netlink *netlink);

/* Completes a message about a route over the device. */
void tunnel_put_encapsulation(struct nlmsghdr *message, uint32_t from_id, uint32_t to_id);

#endif
