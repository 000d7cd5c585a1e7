/* Requests to nftables and conntrack. */
#ifndef KERNEL_UPLINK_NETFILTER_H
#define KERNEL_UPLINK_NETFILTER_H

#include "kernel/netlink.h"

/* Starts a request to a subsystem such as NFNL_SUBSYS_NFTABLES. `family` is an NFPROTO_*. */
void netfilter_begin(struct nlmsghdr *message, uint8_t subsystem, uint8_t type, uint8_t family);
/* Finds one attribute of an answer, or returns NULL. */
const struct nlattr *netfilter_attribute(const struct nlmsghdr *message, uint16_t type);

/* Deletes the conntrack entries whose mark has these bits. Returns 0 or an errno value. */
int conntrack_clear(struct netlink *netfilter, uint8_t family, uint32_t mark, uint32_t mask);
/* The same, except for TCP and SCTP, which cannot continue from another address. */
int conntrack_clear_datagrams(struct netlink *netfilter, uint8_t family, uint32_t mark,
			      uint32_t mask);

#endif
