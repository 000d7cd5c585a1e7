/* Our nftables table, which assigns each connection an exit and keeps it there. */
#ifndef KERNEL_UPLINK_MARKING_H
#define KERNEL_UPLINK_MARKING_H

#include "kernel/uplink/layout.h"
#include "kernel/uplink/nft.h"

struct marking_exit {
	unsigned number;
	const char *interface;	     /* NULL for another gateway */
	bool open[SCOPES][FAMILIES]; /* to new connections */
};

struct marking_spec {
	const struct uplinks_config *config;
	struct marking_exit exits[EXITS_MAX];
	size_t exit_count;
	bool scopes[SCOPES];	    /* that are in use */
	struct prefix_array pinned; /* sources that a rule sends to one uplink */
	struct prefix_array hosts;  /* sources for SCOPE_ANY */

	uint32_t tunnel_id; /* our router id, or 0 without a tunnel */
	const char **links; /* the routing interfaces, by which alone it may be reached */
	size_t link_count;
};

struct marking {
	struct netlink *netfilter;
	struct nft written;
	uint64_t uplinks; /* the numbers that have objects in the table, as bits */
	uint64_t exits;
};

/* Does nothing if the table is already as wanted. Returns 0 or an errno value. */
int marking_write(struct marking *marking, const struct marking_spec *spec);
/* Makes the next marking_write() write. Also frees all that `marking` holds. */
void marking_invalidate(struct marking *marking);
void marking_remove(struct marking *marking);

/* The flows that an uplink has carried data for in the last `window_us`. */
unsigned marking_count_flows(const struct marking *marking, unsigned number, size_t direction,
			     uint64_t window_us);
/* Since the table was made. */
uint64_t marking_count_connections(const struct marking *marking, unsigned number);

#endif
