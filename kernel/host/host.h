/*
 * A snapshot of the host: foreign routes, rules, tunnels, sysctls and the firewall. It is kept in
 * memory, so reading it is cheap.
 */
#ifndef KERNEL_HOST_HOST_H
#define KERNEL_HOST_HOST_H

#include "kernel/host/firewall.h"
#include "kernel/host/pins.h"
#include "kernel/host/settings.h"
#include "kernel/host/shadows.h"
#include "kernel/redistribution.h"
#include "kernel/setup.h"

/* The parts of the snapshot, which can be scanned separately. */
enum {
	HOST_OUR_ROUTES = 1 << 0,
	HOST_ROUTES = 1 << 1, /* and rules */
	HOST_TUNNELS = 1 << 2,
	HOST_SETTINGS = 1 << 3,
	HOST_FIREWALL = 1 << 4,
	HOST_DEFAULTS = 1 << 5, /* with HOST_ROUTES: default routes, rules or links have changed */
	HOST_ALL = (1 << 6) - 1,
};

enum host_event {
	HOST_DEFAULTS_CHANGED,
	HOST_FIREWALL_CHANGED,
	HOST_OUR_TABLE_CHANGED, /* another program wrote to our nftables table */
	HOST_OUR_TABLE_UNKNOWN, /* notifications about nftables were lost */
};

/* Writes through `fib->netlink` and `netfilter` cause no events. */
struct host_watcher {
	const struct uplinks_config *config;
	void (*changed)(void *context, enum host_event event);
	void *context;
};

struct host {
	struct fib *fib;
	struct setup *setup;
	const struct redistribution *redistribution;
	struct netlink removals; /* of our routes, by route(8) or the kernel */
	struct netlink netfilter;
	struct netlink netfilter_listener;
	struct host_watcher watcher; /* zero unless there are uplinks */

	struct foreign foreign;
	struct shadows shadows;
	struct pins pins;
	struct host_settings settings;
	struct firewall firewall;
	bool routes_family[FIB_FAMILIES]; /* we have learnt a prefix of it */

	uint64_t scans;
	uint64_t policy_changes; /* to rules, sysctls and the firewall */

	unsigned stale; /* HOST_* */
	bool pins_stale;
	bool firewall_changed; /* its rules, since the last scan */
	bool our_table_changed;
	uint64_t due_at_us;
	uint64_t next_scan_us;
	uint64_t tunnels_read_at_us;
	uint64_t pins_audit_count; /* the FIB's count of audits, when pins were last written */
};

/* Set the first three members first. Adds sockets to `poller`. Returns 0 or an errno value. */
int host_open(struct host *host, int poller);
void host_close(struct host *host);

/* Schedules a scan of those parts. */
void host_invalidate(struct host *host, unsigned parts);
/* Reads `parts` of the host's state from the kernel now, and any others that are out of date. */
void host_scan(struct host *host, unsigned parts);
/* Takes a notification of a route, nexthop, rule or sysctl. NULL means that some were lost. */
void host_notice(struct host *host, const struct nlmsghdr *message);
/* Call before writing routes, so that none captures a local network or tunnel endpoint. */
void host_guard_routes(struct host *host);

/* Whether we route this family. Until any prefix is learnt, IPv4 is assumed. */
static inline bool host_routes(const struct host *host, enum fib_family family)
{
	return host->routes_family[family] ||
	       (family == FIB_IPV4 && !host->routes_family[FIB_IPV6]);
}

/* Call when `poller` is readable, and at `due_at_us`. */
void host_run(struct host *host, uint64_t now_us);

#endif
