/* Our nexthop objects in the kernel: weighted groups, and the gateways that are their members. */
#ifndef KERNEL_NEXTHOPS_H
#define KERNEL_NEXTHOPS_H

#include "kernel/kernel.h"
#include "kernel/netlink.h"

struct nexthop_object;

/* Initialize with only `netlink` set; free() the objects. */
struct nexthops {
	struct netlink *netlink;
	unsigned lacking;		/* FEATURE_* that this kernel does not have */
	unsigned disabled;		/* and those that the config forbids */
	struct nexthop_object *objects; /* by id */
	size_t count;
	uint32_t last_id;
	bool has_retired;
	bool may_have_idle_members;
	uint64_t group_writes;
};

/* Detects missing features, except wide weights, which only a failed write reveals. */
void nexthops_probe(struct nexthops *nexthops);
bool nexthops_can(const struct nexthops *nexthops, unsigned feature);

/* Functions that return an int return 0 or an errno value. */

/* Creates the nexthop object for a hop, or a duplicate of it, unless that exists. */
int nexthops_add_member(struct nexthops *nexthops, const struct nexthop *hop, bool duplicate);
/*
 * Each hop must have its member. If there are two and the second has weight 0, it is the duplicate
 * of the first. Creates a new group if `*id` is not an existing one.
 */
int nexthops_write_group(struct nexthops *nexthops, uint32_t *id, const struct nexthop *hops,
			 size_t count, uint64_t idle_us);
/* After EINVAL from that: retries with 8-bit weights, and keeps using them if that works. */
int nexthops_write_narrow(struct nexthops *nexthops, uint32_t *id, const struct nexthop *hops,
			  size_t count, uint64_t idle_us);
/* The id of the member of a hop, for routes to point at directly until nexthops_release(). */
uint32_t nexthops_hold_member(struct nexthops *nexthops, const struct nexthop *hop);
bool nexthops_have(const struct nexthops *nexthops, uint32_t id);
bool nexthops_have_group(const struct nexthops *nexthops, uint32_t id);

/* Deleting an object deletes its routes, so these only mark it for nexthops_collect(). */
void nexthops_release(struct nexthops *nexthops, uint32_t id);
void nexthops_retire_all(struct nexthops *nexthops);
void nexthops_retire_idle_members(struct nexthops *nexthops);
int nexthops_collect(struct nexthops *nexthops);

/*
 * Compares with a dump, and forgets what is gone or has been taken over. With `sweep`, objects of
 * our protocol that this process did not make are retired.
 */
int nexthops_verify(struct nexthops *nexthops, bool sweep);
/* True for a notification about an object of ours. */
bool nexthops_concerned(const struct nexthops *nexthops, const struct nlmsghdr *message);

/* For a resilient group: adds to the count of each hop. */
bool nexthops_count_buckets(struct nexthops *nexthops, uint32_t id, const struct nexthop *hops,
			    size_t count, struct bucket_count *counts);

#endif
