/* Decodes the kernel's traffic control messages, and sums up the qdiscs of one link. */
#ifndef KERNEL_QDISC_H
#define KERNEL_QDISC_H

#include "kernel/netlink.h"
#include "proto/router.h"

/* Zero to begin with. */
struct qdisc_tree {
	bool has_queue;
	struct link_counters counters; /* only the transmit side */
	bool has_other_drops;	       /* the root's drops include some not due to load */
	uint64_t tin_drops;	       /* cake's per-tin drops, which are then used instead */
	uint32_t root_handle;
	uint64_t root_rate_bps;
	bool rate_from_children;
	bool unshaped_child;
	uint64_t children_rate_bps;
	bool has_htb; /* whose rate is in its classes */
};

struct htb_class {
	uint32_t handle;
	uint32_t parent;
	uint64_t rate_bps;
};

/* The classes of one link. Zero to begin with; free() the list. */
struct htb_classes {
	struct htb_class *list;
	size_t count;
};

/* 0 for a message that is not about traffic control. */
uint32_t qdisc_ifindex(const struct nlmsghdr *message);

/* Takes RTM_NEWQDISC in the order of a dump, root first. `classes` may be NULL. */
void qdisc_tree_add(struct qdisc_tree *tree, const struct nlmsghdr *message,
		    const struct htb_classes *classes);
/* 0 if some of the traffic is not shaped. */
uint64_t qdisc_tree_rate_bps(const struct qdisc_tree *tree);

/* Takes RTM_NEWTCLASS. */
void htb_classes_add(struct htb_classes *classes, const struct nlmsghdr *message);

#endif
