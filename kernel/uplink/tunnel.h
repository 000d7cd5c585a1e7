/*
 * The tunnel that takes a connection to its gateway, whichever paths the routers between choose.
 * One vxlan device serves all gateways: each route says where its packets go.
 */
#ifndef KERNEL_UPLINK_TUNNEL_H
#define KERNEL_UPLINK_TUNNEL_H

#include "kernel/netlink.h"

#define TUNNEL_NAME "mindelay0"
#define TUNNEL_PORT 6699
/* IPv6, UDP, vxlan and Ethernet. */
#define TUNNEL_OVERHEAD 70

/* Every router's addresses lie in this unique local prefix, and end in its id. */
#define TUNNEL_PREFIX ((struct prefix){{FAMILY_IPV6, {0xfd, 0x6d, 0x69, 0x6e, 0x64, 0x65}}, 64})

/*
 * With FAMILY_NONE, a router's tunnel endpoint. With a family, an unassigned address that a gateway
 * announces, with the cost of its uplinks for that family as the metric.
 */
struct address tunnel_address(uint32_t router_id, uint8_t family);
/* The reverse. False for any other prefix. */
bool tunnel_address_parse(const struct prefix *prefix, uint32_t *router_id, uint8_t *family);

/* The placeholder next hop, on the device, that identifies an exit. */
struct address tunnel_nexthop(unsigned number, uint8_t family);

/* These return 0 or an errno value, and can be repeated. */
int tunnel_create(struct netlink *netlink, uint32_t router_id, uint32_t mtu, uint32_t *ifindex);
int tunnel_add_exit(struct netlink *netlink, uint32_t ifindex, unsigned number, uint32_t router_id);
void tunnel_delete(struct netlink *netlink);

/* Completes a message about a route over the device. */
void tunnel_put_encapsulation(struct nlmsghdr *message, uint32_t from_id, uint32_t to_id);

#endif
