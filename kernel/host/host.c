/* Keeps the picture of the machine around our routes up to date, and mends what it may. */
#include "kernel/host/host.h"

#include <errno.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>
#include <sys/epoll.h>
#include <time.h>

#include "kernel/uplink/marking.h"

/* Changes come in bursts, and after a link has failed the router's writes go first. */
#define SURVEY_DELAY_US (20 * MILLISECOND_US)
/* Surveys of a large table take a twentieth of the time at most. */
#define REST_RATIO 19
#define TUNNELS_FRESH_US SECOND_US

static int host_listen(struct netlink *listener, const struct netlink *writer, const int *groups,
		       size_t count, int poller)
{
	struct epoll_event event = {.events = EPOLLIN};
	const int error = netlink_listen(listener, writer, groups, count);

	if (error != 0)
		return error;
	return epoll_ctl(poller, EPOLL_CTL_ADD, mnl_socket_get_fd(listener->socket), &event) < 0
		       ? errno
		       : 0;
}

int host_open(struct host *host, int poller)
{
	static const int groups[] = {RTNLGRP_IPV4_RULE, RTNLGRP_IPV6_RULE, RTNLGRP_IPV4_NETCONF,
				     RTNLGRP_IPV6_NETCONF};
	static const int route_groups[] = {RTNLGRP_IPV4_ROUTE, RTNLGRP_IPV6_ROUTE};
	static const int netfilter_group = NFNLGRP_NFTABLES;

	host->foreign.fib = host->fib;
	host->pins = (struct pins){.fib = host->fib, .foreign = &host->foreign};
	host->due_at_us = NEVER_US;
	host->netfilter.bus = NETLINK_NETFILTER;
	/* A kernel without netfilter has no firewall to watch. */
	if (netlink_open(&host->netfilter) == 0)
		host_listen(&host->netfilter_listener, &host->netfilter, &netfilter_group, 1,
			    poller);

	const int error =
		host_listen(&host->listener, host->fib->netlink, groups, COUNT_OF(groups), poller);

	return error != 0 ? error
			  : host_listen(&host->removals, NULL, route_groups, COUNT_OF(route_groups),
					poller);
}

void host_close(struct host *host)
{
	netlink_close(&host->listener);
	netlink_close(&host->removals);
	netlink_close(&host->netfilter);
	netlink_close(&host->netfilter_listener);
	foreign_free(&host->foreign);
	shadows_free(&host->shadows);
	pins_free(&host->pins);
	host_settings_free(&host->settings);
	firewall_free(&host->firewall);
}

void host_suspect(struct host *host, unsigned parts)
{
	if (host->due_at_us == NEVER_US)
		host->due_at_us = max_u64(clock_us() + SURVEY_DELAY_US, host->rested_at_us);
	host->stale |= parts;
	host->pins_stale = true;
}

void host_notice(struct host *host, const struct nlmsghdr *message)
{
	struct route_message route;

	/* Routes go in silence with the nexthop object that they are on. */
	if (message == NULL || message->nlmsg_type == RTM_DELNEXTHOP ||
	    (route_message_read(&route, message) && foreign_concerned(&host->foreign, &route)))
		host_suspect(host, HOST_ROUTES);
}

static void host_read_tunnels(struct host *host)
{
	tunnels_read(&host->pins.tunnels, host->fib->links);
	host->tunnels_read_at_us = clock_us();
}

void host_guard_routes(struct host *host)
{
	if (!host->pins_stale)
		return;
	/* WireGuard may have learnt where its peer is from the very packets that brought the
	 * routes. */
	if (host->stale & HOST_TUNNELS ||
	    (host->pins.tunnels.may_roam &&
	     clock_us() > host->tunnels_read_at_us + TUNNELS_FRESH_US))
		host_read_tunnels(host);
	host->stale &= ~(unsigned)HOST_TUNNELS;
	pins_review(&host->pins, false);
	host->pins_stale = false;
}

static void host_find_shadows(struct host *host)
{
	const struct fib *fib = host->fib;

	shadows_find(&host->shadows, &host->foreign);
	for (size_t i = 0; i < host->shadows.count; i++) {
		const struct route_message *route = &host->shadows.list[i].route;

		if (route->dead && setup_ignore_dead_routes(host->setup, route))
			host_suspect(host, HOST_ROUTES);
	}
	host->routes_family[FIB_IPV4] = host->routes_family[FIB_IPV6] = false;
	for (uint32_t number = 0; (number = prefix_table_next(&fib->routes, number)) != 0;)
		host->routes_family[fib_family_of(&routes_at(fib, number)->key.prefix)] = true;
}

/* Time spent waiting, for the kernel or for a core, is no work. */
static uint64_t cpu_time_us(void)
{
	struct timespec time;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
	return (uint64_t)time.tv_sec * SECOND_US + (uint64_t)time.tv_nsec / MICROSECOND_NS;
}

void host_survey(struct host *host, unsigned parts)
{
	const uint64_t cpu_before_us = cpu_time_us();
	const struct links *links = host->fib->links;

	parts |= host->stale;
	host->stale = 0;
	host->due_at_us = NEVER_US;
	if (parts & HOST_SETTINGS) {
		setup_forwarding(host->setup);
		host_settings_read(&host->settings, links);
	}
	if (parts & HOST_FIREWALL && host->netfilter.socket != NULL)
		firewall_read(&host->firewall, &host->netfilter, links);
	if (parts & HOST_TUNNELS)
		host_read_tunnels(host);
	if (parts & HOST_OUR_ROUTES && (host->foreign.partial || host->foreign.has_source_rules))
		parts |= HOST_ROUTES;
	if (parts & HOST_ROUTES && foreign_read(&host->foreign) != 0)
		host_suspect(host, HOST_ROUTES);
	if (parts & (HOST_OUR_ROUTES | HOST_ROUTES | HOST_TUNNELS)) {
		pins_review(&host->pins, false);
		fib_commit(host->fib);
		host_find_shadows(host);
	}
	host->surveys++;
	host->rested_at_us = clock_us() + REST_RATIO * (cpu_time_us() - cpu_before_us);
}

static void host_take_news(const struct nlmsghdr *message, void *context)
{
	struct host *host = context;
	const bool is_rule =
		message->nlmsg_type == RTM_NEWRULE || message->nlmsg_type == RTM_DELRULE;

	host->policy_changes++;
	/* One of the sysctls says which routes the kernel passes over. */
	host_suspect(host, HOST_ROUTES | (is_rule ? 0 : HOST_SETTINGS));
}

/* Sets may change all the time, and are worth following only in the hope of a cure. */
static void host_take_firewall_news(const struct nlmsghdr *message, void *context)
{
	struct host *host = context;
	const unsigned type = NFNL_MSG_TYPE(message->nlmsg_type);
	const bool of_set = type == NFT_MSG_NEWSETELEM || type == NFT_MSG_DELSETELEM;

	if (type == NFT_MSG_NEWGEN || (of_set && host->firewall.count == 0) ||
	    marking_is_disturbed_by(message))
		return;
	host->policy_changes++;
	host_suspect(host, HOST_FIREWALL);
}

static void host_take_removal(const struct nlmsghdr *message, void *context)
{
	(void)message;
	fib_retry(context);
}

void host_run(struct host *host, uint64_t now_us)
{
	if (!netlink_drain(&host->removals, host_take_removal, host->fib))
		fib_retry(host->fib);
	if (!netlink_drain(&host->listener, host_take_news, host))
		host_suspect(host, HOST_ALL);
	if (host->netfilter_listener.socket != NULL &&
	    !netlink_drain(&host->netfilter_listener, host_take_firewall_news, host))
		host_suspect(host, HOST_FIREWALL);
	if (now_us >= host->due_at_us)
		host_survey(host, 0);
	/* Whatever led to an audit may have taken pins too. */
	if (host->pinned_in != host->fib->status.reconciliations && host->pins.count > 0)
		pins_review(&host->pins, true);
	host->pinned_in = host->fib->status.reconciliations;
}

uint64_t host_wake_us(const struct host *host)
{
	return host->due_at_us;
}
