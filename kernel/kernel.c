/* Joins the parts of kernel/ behind the interface that the daemon uses. */
#include "kernel/kernel.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "kernel/host/host.h"
#include "kernel/pacing.h"
#include "kernel/queues.h"

struct kernel {
	struct reporter reporter;
	struct netlink netlink;
	/* Separate, so that a flood of route changes cannot delay or drop a link failure. */
	struct netlink link_listener;
	struct netlink route_listener;
	int poller;

	struct links links;
	bool links_stale;
	uint64_t links_at_us;
	uint64_t sampled_us;
	struct warning_limit unreadable;

	struct fib fib;
	struct redistribution redistribution;
	struct setup setup;
	struct host host;
	unsigned reported_features;
};

static unsigned kernel_missing_features(const struct kernel *kernel)
{
	const struct nexthops *nexthops = &kernel->fib.nexthops;

	return nexthops->lacking | nexthops->disabled |
	       (kernel->setup.lacks_seed ? FEATURE_HASH_SEED : 0);
}

static void kernel_report_fallbacks(struct kernel *kernel)
{
	static const struct {
		unsigned feature;
		const char *name;
		const char *since;
		const char *effect;
	} fallbacks[] = {
		{FEATURE_NEXTHOP_OBJECTS, "nexthop objects", "5.3",
		 "using classic multipath routes, each rewritten when its weights change"},
		{FEATURE_RESILIENT_GROUPS, "resilient nexthop groups", "5.13",
		 "a change of weights moves more flows than it has to"},
		{FEATURE_WIDE_WEIGHTS, "16-bit nexthop weights", "6.12",
		 "rounding weights to 8 bits"},
		{FEATURE_HASH_SEED, "multipath hash seed", "6.11",
		 "routers that share this kernel will split flows alike"},
	};
	const unsigned missing = kernel_missing_features(kernel);

	for (size_t i = 0; i < COUNT_OF(fallbacks); i++) {
		const unsigned feature = fallbacks[i].feature;

		if (!(missing & ~kernel->reported_features & feature))
			continue;
		if (kernel->fib.nexthops.disabled & feature)
			reporter_say(&kernel->reporter, EVENT_INFO, "kernel-fallback",
				     "no %s, because of kernel-disable: %s", fallbacks[i].name,
				     fallbacks[i].effect);
		else
			reporter_say(&kernel->reporter, EVENT_INFO, "kernel-fallback",
				     "no %s before Linux %s: %s", fallbacks[i].name,
				     fallbacks[i].since, fallbacks[i].effect);
	}
	kernel->reported_features = missing;
}

static bool kernel_cannot(struct kernel *kernel, const char *action, const char *reason)
{
	reporter_warn(&kernel->reporter, &kernel->unreadable, "kernel-error", "cannot %s: %s",
		      action, reason);
	return false;
}

/* Sends an empty route: the kernel checks permissions before it validates the message. */
static bool kernel_may_write(struct kernel *kernel)
{
	union netlink_request request;

	netlink_begin(&request.header, RTM_NEWROUTE, 0, sizeof(struct rtmsg));
	return netlink_write(&kernel->netlink, &request.header) != EPERM;
}

static bool kernel_connect(struct kernel *kernel)
{
	static const int link_groups[] = {RTNLGRP_LINK, RTNLGRP_IPV4_IFADDR, RTNLGRP_IPV6_IFADDR,
					  RTNLGRP_TC};
	static const int route_groups[] = {
		RTNLGRP_IPV4_ROUTE, RTNLGRP_IPV6_ROUTE,	  RTNLGRP_NEXTHOP,     RTNLGRP_IPV4_RULE,
		RTNLGRP_IPV6_RULE,  RTNLGRP_IPV4_NETCONF, RTNLGRP_IPV6_NETCONF};

	kernel->poller = epoll_create1(EPOLL_CLOEXEC);
	if (kernel->poller < 0)
		return kernel_cannot(kernel, "create an epoll descriptor", strerror(errno));
	if (netlink_open(&kernel->netlink) != 0)
		return kernel_cannot(kernel, "open a netlink socket", kernel->netlink.reason);
	if (!kernel_may_write(kernel))
		return kernel_cannot(kernel, "change routes",
				     "this needs root, or the capability CAP_NET_ADMIN");

	int error = host_open(&kernel->host, kernel->poller);

	/* The addresses that we give the tunnel of uplinks must be reported like any others. */
	if (error == 0)
		error = netlink_listen(&kernel->link_listener, &kernel->link_listener, link_groups,
				       COUNT_OF(link_groups), kernel->poller);
	if (error == 0)
		error = netlink_listen(&kernel->route_listener, &kernel->netlink, route_groups,
				       COUNT_OF(route_groups), kernel->poller);
	return error == 0 || kernel_cannot(kernel, "listen to netlink", strerror(error));
}

/* A dump that a concurrent change interrupts is not an error, and is retried. */
static bool kernel_read_links(struct kernel *kernel)
{
	struct links *links = &kernel->links;
	bool shaper_stale = false;
	int error = 0;

	if (!netlink_drain(&kernel->link_listener, links_notice, links)) {
		kernel->fib.status.overflows++;
		kernel->links_stale = true;
		reporter_say(&kernel->reporter, EVENT_DEBUG, "netlink-overflow",
			     "missed notifications about links; reading them again");
	}
	if (kernel->links_stale)
		error = links_load(links);
	for (size_t i = 0; i < links->count; i++)
		shaper_stale |= links->list[i].shaper_stale;
	if (error == 0 && (shaper_stale || links->disturbed))
		error = queues_read_shapers(links);
	if (error == 0)
		queues_find_bandwidths(links, clock_us());
	kernel->links_stale = error != 0;
	kernel->links_at_us = error != 0 ? clock_us() + SCAN_DELAY_US : links->poll_at_us;
	return error == 0 || error == EINTR ||
	       kernel_cannot(kernel, "read the interfaces", kernel->netlink.reason);
}

static void kernel_notice(const struct nlmsghdr *message, void *context)
{
	struct kernel *kernel = context;

	redistribution_notice(message, &kernel->redistribution);
	host_notice(&kernel->host, message);
}

static void kernel_free(struct kernel *kernel)
{
	host_close(&kernel->host);
	sysctls_free(&kernel->setup.sysctls);
	redistribution_free(&kernel->redistribution);
	links_free(&kernel->links);
	netlink_close(&kernel->route_listener);
	netlink_close(&kernel->link_listener);
	netlink_close(&kernel->netlink);
	if (kernel->poller >= 0)
		close(kernel->poller);
	free(kernel);
}

/* Reads the state of the kernel, and changes nothing. */
static struct kernel *kernel_new(const struct config *config, const char *stored_sysctls,
				 const struct kernel_ops *ops, void *context)
{
	struct kernel *kernel = xcalloc(1, sizeof(*kernel));
	struct reporter *reporter = &kernel->reporter;
	struct netlink *netlink = &kernel->netlink;
	struct links *links = &kernel->links;

	*kernel = (struct kernel){
		.reporter = {*ops, context},
		.links = {.netlink = netlink, .reporter = reporter},
		.links_stale = true,
		.sampled_us = NEVER_US,
		.fib = {.netlink = netlink,
			.listener = &kernel->route_listener,
			.reporter = reporter,
			.links = links,
			.observer = kernel_notice,
			.observer_context = kernel},
		.redistribution = {.netlink = netlink, .reporter = reporter, .links = links},
		.setup.links = links,
		.host = {.fib = &kernel->fib,
			 .setup = &kernel->setup,
			 .redistribution = &kernel->redistribution},
	};
	if (!kernel_connect(kernel) || !kernel_read_links(kernel)) {
		kernel_free(kernel);
		return NULL;
	}
	links->disturbed = false;
	kernel->links_at_us = 0;
	fib_open(&kernel->fib, config);
	sysctls_open(&kernel->setup.sysctls, reporter, stored_sysctls);
	return kernel;
}

struct kernel *kernel_open(const struct config *config, const char *stored_sysctls,
			   const struct kernel_ops *ops, void *context)
{
	struct kernel *kernel = kernel_new(config, stored_sysctls, ops, context);

	if (kernel == NULL)
		return NULL;
	kernel_configure(kernel, config);
	host_scan(&kernel->host, HOST_ALL);
	return kernel;
}

bool kernel_flush(const char *stored_sysctls, const struct kernel_ops *ops, void *context)
{
	struct kernel *kernel = kernel_new(&(struct config){0}, stored_sysctls, ops, context);

	if (kernel == NULL)
		return false;
	kernel_close(kernel, false);
	return true;
}

struct prefix *kernel_left_over(const struct kernel *kernel, size_t *count)
{
	const struct fib *fib = &kernel->fib;
	struct prefix *prefixes = xcalloc(fib->routes.count + 1, sizeof(*prefixes));

	*count = 0;
	for (uint32_t number = 0; (number = prefix_table_next(&fib->routes, number)) != 0;)
		if (routes_at(fib, number)->leftover)
			prefixes[(*count)++] = routes_at(fib, number)->key.prefix;
	return prefixes;
}

void kernel_close(struct kernel *kernel, bool graceful)
{
	fib_close(&kernel->fib, graceful);
	if (!graceful)
		sysctls_restore(&kernel->setup.sysctls, NULL);
	kernel_free(kernel);
}

void kernel_configure(struct kernel *kernel, const struct config *config)
{
	setup_configure(&kernel->setup, config);
	redistribution_configure(&kernel->redistribution, config);
	fib_configure(&kernel->fib, config);
	host_invalidate(&kernel->host, HOST_ALL);
	kernel_report_fallbacks(kernel);
}

int kernel_descriptor(const struct kernel *kernel)
{
	return kernel->poller;
}

void kernel_run(struct kernel *kernel, uint64_t now_us)
{
	kernel_read_links(kernel);
	if (kernel->links.disturbed) {
		kernel->links.disturbed = false;
		kernel->sampled_us = NEVER_US;
		fib_links_changed(&kernel->fib);
		redistribution_notice(NULL, &kernel->redistribution);
		host_invalidate(&kernel->host, HOST_ALL);
	}
	links_report(&kernel->links);
	fib_run(&kernel->fib, now_us);
	redistribution_run(&kernel->redistribution, now_us);
	host_run(&kernel->host, now_us);
	kernel_report_fallbacks(kernel);
}

uint64_t kernel_wake_us(const struct kernel *kernel)
{
	if (kernel->reported_features != kernel_missing_features(kernel))
		return 0;
	return min_u64(min_u64(kernel->links_at_us, kernel->host.due_at_us),
		       min_u64(fib_wake_us(&kernel->fib),
			       redistribution_wake_us(&kernel->redistribution)));
}

struct kernel_status kernel_status(const struct kernel *kernel)
{
	struct kernel_status status = kernel->fib.status;

	status.missing_features = kernel_missing_features(kernel);
	status.group_writes = kernel->fib.nexthops.group_writes;
	return status;
}

const struct kernel_link *kernel_link_at(const struct kernel *kernel, size_t index)
{
	return index < kernel->links.count ? &kernel->links.list[index].public : NULL;
}

const struct kernel_link *kernel_link_find(const struct kernel *kernel, uint32_t ifindex)
{
	const struct link *link = links_find(&kernel->links, ifindex);

	return link != NULL ? &link->public : NULL;
}

void kernel_use_link(struct kernel *kernel, uint32_t ifindex, bool routing)
{
	struct link *link = links_find(&kernel->links, ifindex);

	if (link != NULL && link->routing != routing) {
		link->routing = routing;
		host_invalidate(&kernel->host, HOST_ALL);
	}
}

const struct host *kernel_host(const struct kernel *kernel)
{
	return &kernel->host;
}

void kernel_scan(struct kernel *kernel)
{
	host_scan(&kernel->host, HOST_ALL);
	fib_retry(&kernel->fib);
}

struct host *kernel_watch_host(struct kernel *kernel, const struct host_watcher *watcher)
{
	kernel->host.watcher = *watcher;
	kernel->host.firewall.conflict_count = 0;
	if (watcher->changed != NULL)
		host_scan(&kernel->host, HOST_ALL);
	return &kernel->host;
}

bool kernel_source_address(const struct kernel *kernel, uint32_t ifindex,
			   const struct address *remote, struct address *local)
{
	const struct link *link = links_find(&kernel->links, ifindex);

	return link != NULL && link_source_address(link, remote, local);
}

bool kernel_redistributes(const struct kernel *kernel, const struct prefix *prefix, bool *anycast)
{
	return redistribution_has(&kernel->redistribution, prefix, anycast);
}

bool kernel_read_counters(struct kernel *kernel, uint64_t now_us, uint32_t ifindex,
			  struct link_counters *counters)
{
	const struct link *link = links_find(&kernel->links, ifindex);

	if (link == NULL)
		return false;
	if (now_us != kernel->sampled_us) {
		const int error = queues_sample(&kernel->links);

		if (error != 0)
			return error != EINTR &&
			       kernel_cannot(kernel, "read the queues", kernel->netlink.reason);
		kernel->sampled_us = now_us;
	}
	*counters = queues_counters(&kernel->links, link);
	return true;
}

bool kernel_set_group(struct kernel *kernel, uint32_t group, const struct nexthop *hops,
		      size_t count, uint64_t idle_us)
{
	pins_review_group(&kernel->host.pins, group, hops, count);
	return groups_set(&kernel->fib, group, hops, count, idle_us);
}

void kernel_set_route(struct kernel *kernel, const struct prefix *prefix, uint32_t group)
{
	host_invalidate(&kernel->host, HOST_OUR_ROUTES);
	groups_set_route(&kernel->fib, prefix, group);
}

void kernel_commit_routes(struct kernel *kernel)
{
	if (nexthops_can(&kernel->fib.nexthops, FEATURE_NEXTHOP_OBJECTS))
		setup_check_table(&kernel->setup, kernel->fib.status.routes);
	host_guard_routes(&kernel->host);
	fib_commit(&kernel->fib);
}

void kernel_expose_default(struct kernel *kernel, bool exposed)
{
	groups_expose_default(&kernel->fib, exposed);
}

void kernel_sweep(struct kernel *kernel)
{
	fib_sweep(&kernel->fib);
}

bool kernel_count_buckets(struct kernel *kernel, uint32_t group, const struct nexthop *hops,
			  size_t count, struct bucket_count *counts)
{
	return groups_count_buckets(&kernel->fib, group, hops, count, counts);
}
