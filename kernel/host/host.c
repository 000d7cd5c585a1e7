/* Keeps the snapshot of the host up to date, and fixes the sysctls and pins that it may. */
#include "kernel/host/host.h"

#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>
#include <stdlib.h>

#include "kernel/pacing.h"
#include "kernel/uplink/netfilter.h"
#include "kernel/uplink/nft.h"

/* Uplinks wait no longer than this for a new default route, however slow scans are. */
#define DEFAULTS_DELAY_MAX_US (250 * MILLISECOND_US)

int host_open(struct host *host, int poller)
{
	static const int route_groups[] = {RTNLGRP_IPV4_ROUTE, RTNLGRP_IPV6_ROUTE};
	static const int netfilter_group = NFNLGRP_NFTABLES;

	host->foreign.fib = host->fib;
	host->pins = (struct pins){.fib = host->fib, .foreign = &host->foreign};
	host->due_at_us = NEVER_US;
	host->netfilter.bus = NETLINK_NETFILTER;
	/* A kernel without netfilter has no firewall to watch. */
	if (netlink_open(&host->netfilter) == 0)
		netlink_listen(&host->netfilter_listener, &host->netfilter, &netfilter_group, 1,
			       poller);
	return netlink_listen(&host->removals, NULL, route_groups, COUNT_OF(route_groups), poller);
}

void host_close(struct host *host)
{
	netlink_close(&host->removals);
	netlink_close(&host->netfilter);
	netlink_close(&host->netfilter_listener);
	foreign_free(&host->foreign);
	shadows_free(&host->shadows);
	free(host->pins.tunnels.ends);
	free(host->pins.list);
	free(host->settings.links);
	firewall_free(&host->firewall);
}

static void host_report(const struct host *host, enum host_event event)
{
	if (host->watcher.changed != NULL)
		host->watcher.changed(host->watcher.context, event);
}

void host_invalidate(struct host *host, unsigned parts)
{
	if (host->due_at_us == NEVER_US)
		host->due_at_us = max_u64(clock_us() + SCAN_DELAY_US, host->next_scan_us);
	if (parts & HOST_DEFAULTS && host->watcher.changed != NULL)
		host->due_at_us = min_u64(host->due_at_us, clock_us() + DEFAULTS_DELAY_MAX_US);
	host->stale |= parts;
	host->pins_stale = true;
}

void host_notice(struct host *host, const struct nlmsghdr *message)
{
	const uint16_t type = message != NULL ? message->nlmsg_type : NLMSG_OVERRUN;
	const bool of_rule = type == RTM_NEWRULE || type == RTM_DELRULE;
	const bool of_sysctl = type == RTM_NEWNETCONF || type == RTM_DELNETCONF;
	struct route_message route;
	const bool of_route = message != NULL && route_message_read(&route, message);

	host->policy_changes += of_rule || of_sysctl;
	/* ignore_routes_with_linkdown changes which routes the kernel uses. */
	if (message == NULL || of_sysctl)
		host_invalidate(host, HOST_ROUTES | HOST_DEFAULTS | HOST_SETTINGS);
	/* The kernel sends no notification for the routes that it deletes with a nexthop object. */
	if (of_rule || type == RTM_DELNEXTHOP ||
	    (of_route && route.slot.prefix.length == 0 && route.protocol != KERNEL_PROTOCOL))
		host_invalidate(host, HOST_ROUTES | HOST_DEFAULTS);
	if (of_route && foreign_concerned(&host->foreign, &route))
		host_invalidate(host, HOST_ROUTES);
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
	/* WireGuard may have learnt a new endpoint from the packets that brought these routes. */
	if (host->stale & HOST_TUNNELS ||
	    (host->pins.tunnels.may_roam && clock_us() > host->tunnels_read_at_us + POLL_US))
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
			host_invalidate(host, HOST_ROUTES);
	}
	host->routes_family[FIB_IPV4] = host->routes_family[FIB_IPV6] = false;
	for (uint32_t number = 0; (number = prefix_table_next(&fib->routes, number)) != 0;)
		host->routes_family[fib_family_of(&routes_at(fib, number)->key.prefix)] = true;
}

void host_scan(struct host *host, unsigned parts)
{
	const uint64_t start_cpu_us = cpu_time_us();
	const struct links *links = host->fib->links;

	parts |= host->stale;
	host->stale = 0;
	host->due_at_us = NEVER_US;
	if (parts & HOST_SETTINGS) {
		setup_forwarding(host->setup);
		host_settings_read(&host->settings, links);
	}
	if (parts & HOST_TUNNELS)
		host_read_tunnels(host);
	if (parts & HOST_OUR_ROUTES && (host->foreign.partial || host->foreign.has_source_rules))
		parts |= HOST_ROUTES;
	if (parts & HOST_ROUTES && foreign_read(&host->foreign) != 0)
		host_invalidate(host, parts & (HOST_ROUTES | HOST_DEFAULTS));
	/* Routing rules can conflict with the marks of uplinks too. */
	if (parts & HOST_DEFAULTS && host->watcher.config != NULL)
		parts |= HOST_FIREWALL;
	if (parts & HOST_FIREWALL && host->netfilter.socket != NULL)
		firewall_read(&host->firewall, &host->netfilter, &host->foreign,
			      host->watcher.config);
	if (parts & (HOST_OUR_ROUTES | HOST_ROUTES | HOST_TUNNELS)) {
		pins_review(&host->pins, false);
		fib_commit(host->fib);
		host_find_shadows(host);
	}
	host->scans++;
	/* Twice the usual pause, because with a full BGP table these scans never stop. */
	host->next_scan_us = clock_us() + 2 * scan_pause_us(start_cpu_us);
	if (parts & HOST_DEFAULTS)
		host_report(host, HOST_DEFAULTS_CHANGED);
	if (host->firewall_changed)
		host_report(host, HOST_FIREWALL_CHANGED);
	host->firewall_changed = false;
}

/* Set elements can change constantly, so follow them only while a link is blocked. */
static void host_notice_firewall(const struct nlmsghdr *message, void *context)
{
	struct host *host = context;
	const unsigned type = NFNL_MSG_TYPE(message->nlmsg_type);
	const bool of_set = type == NFT_MSG_NEWSETELEM || type == NFT_MSG_DELSETELEM;
	/* In every message about an object, the first attribute names its table. */
	const bool ours = attribute_is(netfilter_attribute(message, NFTA_TABLE_NAME), NFT_TABLE);

	host->our_table_changed |= ours && type != NFT_MSG_NEWGEN;
	if (type == NFT_MSG_NEWGEN || (of_set && host->firewall.count == 0))
		return;
	host->policy_changes += !ours;
	host->firewall_changed |= type <= NFT_MSG_DELRULE;
	host_invalidate(host, HOST_FIREWALL);
}

static void host_notice_removal(const struct nlmsghdr *message, void *context)
{
	(void)message;
	fib_retry(context);
}

void host_run(struct host *host, uint64_t now_us)
{
	if (!netlink_drain(&host->removals, host_notice_removal, host->fib))
		fib_retry(host->fib);
	if (host->netfilter_listener.socket != NULL &&
	    !netlink_drain(&host->netfilter_listener, host_notice_firewall, host)) {
		host->firewall_changed = true;
		host_invalidate(host, HOST_FIREWALL);
		host_report(host, HOST_OUR_TABLE_UNKNOWN);
	}
	if (host->our_table_changed)
		host_report(host, HOST_OUR_TABLE_CHANGED);
	host->our_table_changed = false;
	if (now_us >= host->due_at_us)
		host_scan(host, 0);
	/* Whatever caused an audit may have deleted pins too, so write them again. */
	if (host->pins_audit_count != host->fib->status.reconciliations && host->pins.count > 0)
		pins_review(&host->pins, true);
	host->pins_audit_count = host->fib->status.reconciliations;
}
