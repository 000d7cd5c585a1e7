/* Finds links whose transit traffic the nftables ruleset (iptables-nft included) drops. */
#ifndef KERNEL_HOST_FIREWALL_H
#define KERNEL_HOST_FIREWALL_H

#include "kernel/host/ruleset.h"

/* A routing link whose transit traffic is certain to be lost. */
struct blockage {
	uint32_t ifindex;
	struct phrase place; /* "FAMILY TABLE NAME", as nft(8) takes it */
	bool flowtable;	     /* otherwise `place` is a chain */
	uint8_t family;	     /* FAMILY_NONE for a flowtable */
	bool total;	     /* traffic from it to this router's own networks is lost too */
};

struct firewall {
	struct blockage *list;
	size_t count;
	struct phrase suspect; /* a chain that filters forwarded packets; or empty */
	bool incomplete;       /* the ruleset was too large to check in full */
};

void firewall_read(struct firewall *firewall, struct netlink *netfilter, const struct links *links);
void firewall_free(struct firewall *firewall);

#endif
