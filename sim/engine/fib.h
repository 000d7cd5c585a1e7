/* A model of one kernel's FIB: resilient nexthop groups, and prefixes that point at them. */
#ifndef SIM_ENGINE_FIB_H
#define SIM_ENGINE_FIB_H

#include "proto/router.h"
#include "sim/engine/catalog.h"

struct fib_hop {
	uint32_t wire;
	uint32_t weight;
};

struct fib_group {
	struct fib_hop *hops;
	struct fib_bucket *buckets; /* NULL until a packet uses the group */
	uint32_t count;
	uint32_t weight_total; /* under WEIGHT_TOTAL after a loss of carrier */
	uint64_t idle_ns;
	uint64_t upkeep_at_ns;
};

struct fib_route {
	uint32_t slot; /* in fib.groups; 0: no route */
	bool local;    /* delivered here, with or without a daemon */
};

/* Starts zeroed. */
struct fib {
	struct fib_route *routes; /* by the catalog's numbers */
	uint32_t route_count;
	struct fib_group *groups;
	uint32_t group_count;
	/* The running process's group g is in slot base + g; slot `base` stays empty. */
	uint32_t base;
	uint64_t version; /* rises with each change, which may invalidate group pointers */
};

/* Starts a new range of group numbers, for a new daemon process. */
void fib_open(struct fib *fib);
/* Removes what earlier processes left. */
void fib_sweep(struct fib *fib);
/* Removes every route and group. Local prefixes stay. */
void fib_flush(struct fib *fib);
void fib_free(struct fib *fib);

/* True if the group gained a member. */
bool fib_set_group(struct fib *fib, uint32_t group, const struct fib_hop *hops, uint32_t count,
		   uint64_t idle_ns, uint64_t now_ns);
/* `group` may be GROUP_NONE or GROUP_UNREACHABLE. */
void fib_set_route(struct fib *fib, uint32_t prefix, uint32_t group);
void fib_set_local(struct fib *fib, uint32_t prefix, bool local);
/* Takes a wire out of every group, as the kernel does on loss of carrier. */
void fib_remove_wire(struct fib *fib, uint32_t wire, uint64_t now_ns);

/* The entry for exactly this prefix. */
struct fib_route fib_route(const struct fib *fib, uint32_t prefix);
/* By longest match, the group that forwards the prefix. NULL if its packets end here. */
struct fib_group *fib_lookup(const struct fib *fib, const struct catalog *catalog, uint32_t prefix);

/* The wire of the bucket that `hash` selects. */
uint32_t fib_forward(struct fib_group *group, uint64_t hash, uint64_t now_ns);
/* Adds the buckets that `wire` has in the group. */
void fib_count_buckets(struct fib *fib, uint32_t group, uint32_t wire, uint64_t now_ns,
		       struct bucket_count *count);

#endif
