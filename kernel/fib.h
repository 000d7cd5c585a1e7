/*
 * The routes and groups that the router wants in the FIB. Three files share this state: routes.c
 * writes routes, groups.c writes their nexthop groups, and fib.c watches the kernel and repairs
 * what it has lost.
 */
#ifndef KERNEL_FIB_H
#define KERNEL_FIB_H

#include "kernel/links.h"
#include "kernel/nexthops.h"
#include "kernel/prefix_table.h"
#include "kernel/route_message.h"

/* Indexes of what is kept for each family. */
enum fib_family {
	FIB_IPV4,
	FIB_IPV6,
	FIB_FAMILIES
};

struct route {
	struct prefix_key key;
	uint32_t group;
	uint32_t previous; /* in its group */
	uint32_t next;
	bool ours : 1;	    /* no other route is in its slot, so it may be replaced */
	bool leftover : 1;  /* of an earlier process, and not asked for yet */
	bool contested : 1; /* another route has entered its slot */
	bool withheld : 1;  /* its prefix is reserved */
	bool queued : 1;
	bool pending : 1;	  /* refused, or blocked by another route */
	bool conflict_logged : 1; /* warned of, since it was last installed */
	bool seen : 1;
};

/* No route of ours may have this prefix. See host/pins.c. */
struct reserved_prefix {
	struct prefix_key key;
	bool pinned;
};

struct group {
	struct nexthop *hops; /* as the router wants them */
	size_t hop_count;
	uint64_t idle_us;
	uint32_t ids[FIB_FAMILIES]; /* of nexthop objects: the same, unless `split` */
	bool split;
	bool dirty;   /* some of its routes may need writing */
	bool counted; /* the router counts its flows */
	uint32_t first_route;
	uint32_t route_count;
	uint64_t expanded_at_us; /* when its routes last moved from a single nexthop to a group */
};

struct fib {
	struct netlink *netlink;
	struct netlink *listener;
	const struct reporter *reporter;
	const struct links *links;
	/* Also gets each notification about a route or a nexthop, or NULL when some were lost. */
	netlink_handler *observer;
	void *observer_context;

	uint32_t table;
	uint32_t metric;
	struct address wanted_sources[FIB_FAMILIES];
	struct address sources[FIB_FAMILIES]; /* those of them that the machine has */

	struct nexthops nexthops;
	struct group *groups; /* by number */
	size_t group_count;
	struct prefix_table routes;
	struct record_queue queue;
	struct prefix_table reserved;

	bool exposes_default; /* see kernel_expose_default() */
	bool swept;
	bool nexthops_stale; /* the kernel may have changed them */
	bool overflowed;     /* notifications were lost, so `ours` cannot be trusted */
	uint64_t repair_at_us;
	uint64_t audit_at_us;
	uint64_t cleanup_at_us;
	uint64_t audited_us;
	uint64_t next_audit_us; /* the earliest */
	uint64_t backoff_us;

	struct kernel_status status;
	struct warning_limit refusal, conflict, interference, no_ipv6;
};

static inline enum fib_family fib_family_of(const struct prefix *prefix)
{
	return prefix->address.family == FAMILY_IPV4 ? FIB_IPV4 : FIB_IPV6;
}

/* fib.c. The first six members must be set. */
void fib_open(struct fib *fib, const struct config *config);
void fib_close(struct fib *fib, bool graceful);
void fib_configure(struct fib *fib, const struct config *config);
/* Processes notifications. Call before any write, or it could overwrite a foreign object. */
void fib_listen(struct fib *fib);
/* Call also before writing routes: it dumps them if notifications were lost. */
void fib_resync(struct fib *fib);
void fib_commit(struct fib *fib);
void fib_sweep(struct fib *fib);
void fib_links_changed(struct fib *fib);
void fib_run(struct fib *fib, uint64_t now_us);
uint64_t fib_wake_us(const struct fib *fib);
/* Takes over a table of struct reserved_prefix, and queues the routes that this affects. */
void fib_reserve(struct fib *fib, struct prefix_table *reserved);
bool fib_reserves(const struct fib *fib, const struct prefix *prefix);
/* Schedules an audit, with exponential backoff. */
void fib_retry(struct fib *fib);

/* groups.c */
struct group *groups_at(struct fib *fib, uint32_t number);
bool groups_set(struct fib *fib, uint32_t number, const struct nexthop *hops, size_t count,
		uint64_t idle_us);
void groups_set_route(struct fib *fib, const struct prefix *prefix, uint32_t number);
void groups_expose_default(struct fib *fib, bool exposed);
/* Writes what is missing from any group, and queues the routes that this affects. */
void groups_repair(struct fib *fib);
void groups_target(struct fib *fib, const struct route *route, struct route_target *target);
bool groups_count_buckets(struct fib *fib, uint32_t number, const struct nexthop *hops,
			  size_t count, struct bucket_count *counts);
void groups_free(struct fib *fib);

/* routes.c */
struct route *routes_at(const struct fib *fib, uint32_t number);
struct route_slot routes_slot(const struct fib *fib, const struct prefix *prefix);
struct route_slot routes_pin_slot(const struct fib *fib, const struct prefix *prefix);
/* The longest of our routes that holds all of `prefix`, or NULL. */
const struct route *routes_covering(const struct fib *fib, const struct prefix *prefix);
void routes_set(struct fib *fib, const struct prefix *prefix, uint32_t group);
void routes_enqueue(struct fib *fib, uint32_t number);
/* Warns that another route has its slot, once for each conflict. */
void routes_report_conflict(struct fib *fib, struct route *route);
/* Writes the queue from position `first` on. */
void routes_write_queued(struct fib *fib, size_t first);
/* False if one of them may still forward as it did before. */
bool routes_write_group(struct fib *fib, struct group *group);
void routes_write_pin(struct fib *fib, const struct route_message *pin);
/* Deletes routes of our protocol that are not in the table of routes. */
void routes_delete_strays(struct fib *fib, const struct route_slot *slots, size_t count);

#endif
