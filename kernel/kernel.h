/*
 * Linux as the daemon sees it: links, their queues, the FIB, sysctls and routes to redistribute.
 *
 * Call kernel_run() when kernel_descriptor() is readable and at kernel_wake_us(), which any
 * function here may bring forward. Times are microseconds of CLOCK_MONOTONIC.
 */
#ifndef KERNEL_KERNEL_H
#define KERNEL_KERNEL_H

#include "conf/config.h"

/* How often to read what the kernel does not announce, and to retry what it has refused. */
#define POLL_US SECOND_US

struct host;
struct host_watcher;
struct kernel;

struct kernel_link {
	uint32_t ifindex;
	char name[INTERFACE_NAME_SIZE];
	bool up; /* administratively, and with carrier */
	bool loopback;
	bool physical;
	bool multicast;
	uint32_t mtu;
	struct address link_local; /* FAMILY_NONE until one is usable */
	uint64_t bandwidth_bps;	   /* 0 if neither a shaper nor the link says */
	enum bandwidth_source bandwidth_source;
};

struct kernel_ops {
	/*
	 * These four come only from kernel_run(), and so may call the router. A link "changes"
	 * also when it appears and when any of its addresses does; a recreated link is removed
	 * first. A prefix is announced again if `anycast` changes.
	 */
	void (*link_changed)(void *context, const struct kernel_link *link);
	void (*link_removed)(void *context, uint32_t ifindex);
	void (*announce)(void *context, const struct prefix *prefix, bool anycast);
	void (*withdraw)(void *context, const struct prefix *prefix);

	/* May come from any function. Warnings are already limited in rate. */
	void (*event)(void *context, const struct router_event *event);

	/*
	 * Keep this text, the original values of sysctls, for the next kernel_open(). It comes
	 * before they are changed. An empty text means that there is nothing left to keep.
	 */
	void (*store_sysctls)(void *context, const char *text);

	/* Whether the router announces all of this prefix. It must not drive the router. */
	bool (*announces)(void *context, const struct prefix *prefix);
};

/* What this kernel lacks or `kernel-disable` forbids, and counts since the start. */
struct kernel_status {
	unsigned missing_features; /* FEATURE_* */
	size_t routes;		   /* wanted in the FIB */
	size_t routes_pending;	   /* of those, refused or held by a route that is not ours */
	uint64_t route_writes;
	uint64_t group_writes;
	uint64_t refused_writes;
	uint64_t reconciliations;
	uint64_t overflows;
};

/*
 * Reads the links and what an earlier process left, and sets the sysctls. `stored_sysctls` may be
 * NULL. Nothing of `config` is kept. The first kernel_run() reports every link, and the prefixes
 * to redistribute. Returns NULL after an event that says why, such as no CAP_NET_ADMIN.
 */
struct kernel *kernel_open(const struct config *config, const char *stored_sysctls,
			   const struct kernel_ops *ops, void *context);

/* Removes our routes and nexthops and restores the sysctls; if `graceful`, leaves all of them. */
void kernel_close(struct kernel *kernel, bool graceful);

/* Does the same for what an earlier process left. False after an event that says why. */
bool kernel_flush(const char *stored_sysctls, const struct kernel_ops *ops, void *context);

/* The prefixes of an earlier process's routes that are still to be replaced. free() them. */
struct prefix *kernel_left_over(const struct kernel *kernel, size_t *count);

/* Every setting changes live. */
void kernel_configure(struct kernel *kernel, const struct config *config);

int kernel_descriptor(const struct kernel *kernel);
void kernel_run(struct kernel *kernel, uint64_t now_us);
/* NEVER_US if nothing is due; a time in the past means at once. */
uint64_t kernel_wake_us(const struct kernel *kernel);

struct kernel_status kernel_status(const struct kernel *kernel);

/* NULL past the last index, or for an unknown link. Good until the next kernel_run(). */
const struct kernel_link *kernel_link_at(const struct kernel *kernel, size_t index);
const struct kernel_link *kernel_link_find(const struct kernel *kernel, uint32_t ifindex);

/* Says whether the protocol runs on a link. */
void kernel_use_link(struct kernel *kernel, uint32_t ifindex, bool routing);

/* The snapshot of other routes, rules, sysctls and the firewall: see host/host.h. */
const struct host *kernel_host(const struct kernel *kernel);
/* Scans the host now and schedules an audit, in case a change sent no notification. */
void kernel_scan(struct kernel *kernel);
/* For uplinks: sets the watcher and scans the host now. A zeroed watcher ends that. */
struct host *kernel_watch_host(struct kernel *kernel, const struct host_watcher *watcher);

/* Our address on a link for talking to `remote`. False if the link has none that is usable. */
bool kernel_source_address(const struct kernel *kernel, uint32_t ifindex,
			   const struct address *remote, struct address *local);

/* Whether redistribution has announced this prefix and not withdrawn it. */
bool kernel_redistributes(const struct kernel *kernel, const struct prefix *prefix, bool *anycast);

/*
 * Writes our IPv6 default route without a nexthop object, so that a rule with suppress_prefixlength
 * 0 works. For IPv6 routes that share a nexthop object, the kernel applies such a rule using the
 * prefix length of whichever was looked up first.
 */
void kernel_expose_default(struct kernel *kernel, bool exposed);

/* The hooks of the same names in struct router_ops. */
bool kernel_read_counters(struct kernel *kernel, uint64_t now_us, uint32_t ifindex,
			  struct link_counters *counters);
bool kernel_set_group(struct kernel *kernel, uint32_t group, const struct nexthop *hops,
		      size_t count, uint64_t idle_us);
void kernel_set_route(struct kernel *kernel, const struct prefix *prefix, uint32_t group);
void kernel_commit_routes(struct kernel *kernel);
void kernel_sweep(struct kernel *kernel);
bool kernel_count_buckets(struct kernel *kernel, uint32_t group, const struct nexthop *hops,
			  size_t count, struct bucket_count *counts);

#endif
