/* What the nftables ruleset does to transit traffic and to uplinks. */
#ifndef KERNEL_HOST_FIREWALL_H
#define KERNEL_HOST_FIREWALL_H

#include "kernel/host/foreign.h"
#include "kernel/host/ruleset.h"

/* A routing link whose transit traffic is certain to be lost. */
struct blocked_link {
	uint32_t ifindex;
	struct phrase place; /* "FAMILY TABLE NAME", as nft(8) takes it */
	bool flowtable;	     /* otherwise `place` is a chain */
	uint8_t family;	     /* FAMILY_NONE for a flowtable */
	bool total;	     /* traffic from it to this router's own networks is lost too */
};

/* A chain or a routing rule of another program that uses bits of our mark. */
struct mark_conflict {
	struct phrase place;
	bool certain; /* otherwise it matters only if it matches packets that go to an exit */
};

struct firewall {
	struct blocked_link *list;
	size_t count;
	struct phrase suspect; /* a chain that filters forwarded packets; or empty */
	bool incomplete;       /* the ruleset was too large to check in full */

	bool translated[UPLINKS_MAX]; /* by position in the config: source NAT may apply to IPv4 */
	struct mark_conflict *conflicts;
	size_t conflict_count;
};

/* `uplinks` may be NULL. */
void firewall_read(struct firewall *firewall, struct netlink *netfilter,
		   const struct foreign *foreign, const struct uplinks_config *uplinks);
void firewall_free(struct firewall *firewall);

#endif
