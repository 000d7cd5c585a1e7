/* The forwarding monitor: reads the host, and gives the facts to proto/monitor/, which decides. */
#include "daemon/monitor/monitor.h"

#include <stdlib.h>

#include "kernel/host/snmp.h"
#include "proto/monitor/detour.h"

_Static_assert(FIB_IPV4 == 0 && FIB_FAMILIES == DROP_FAMILIES, "both number the families alike");

static bool has_two_neighbors(const struct router *router)
{
	struct neighbor_view first, other;

	for (size_t i = 1; view_neighbor(router, 0, &first) && view_neighbor(router, i, &other);
	     i++)
		if (other.router_id != first.router_id)
			return true;
	return false;
}

bool blocked_link_matters(const struct host *host, const struct router *router,
			  const struct blocked_link *blocked)
{
	const enum fib_family family = blocked->family == FAMILY_IPV4 ? FIB_IPV4 : FIB_IPV6;

	return blocked->flowtable ||
	       (host_routes(host, family) && (blocked->total || has_two_neighbors(router)));
}

/* Which of the traffic that arrives on a link is lost. */
static enum fault_scope link_fault_scope(const struct host *host, const struct router *router,
					 uint32_t ifindex)
{
	enum fault_scope scope = FAULT_NONE;

	for (size_t i = 0; i < host->settings.link_count; i++)
		if (host->settings.links[i].ifindex == ifindex &&
		    host->settings.links[i].fault == LINK_FORWARDS_NO_IPV4 &&
		    host_routes(host, FIB_IPV4))
			return FAULT_ALL;
	for (size_t i = 0; scope != FAULT_ALL && i < host->firewall.count; i++) {
		const struct blocked_link *blocked = &host->firewall.list[i];

		if (blocked->ifindex == ifindex && blocked_link_matters(host, router, blocked))
			scope = blocked->total ? FAULT_ALL : FAULT_TRANSIT;
	}
	return scope;
}

static bool forwards_all_families(const struct host *host)
{
	for (enum fib_family family = 0; family < FIB_FAMILIES; family++)
		if (host_routes(host, family) && !host->settings.forwards[family])
			return false;
	return true;
}

/* Whether the host's settings already explain why transit traffic is dropped. */
static bool has_known_fault(const struct host *host, const struct interfaces *interfaces)
{
	for (const struct interface *one = interfaces->list; one != NULL; one = one->next)
		if (link_fault_scope(host, interfaces->router, one->ifindex) != FAULT_NONE)
			return true;
	for (size_t i = 0; i < host->shadows.count; i++)
		if (host->shadows.list[i].route.type != RTN_UNICAST)
			return true;
	return !forwards_all_families(host);
}

/*
 * A discard route, as for an aggregate, drops packets on purpose. The kernel counts those apart
 * from other drops only for IPv6, and even then not for a blackhole route.
 */
static bool has_uncounted_discard(const struct foreign *foreign, enum fib_family family)
{
	for (size_t i = 0; i < foreign->route_count; i++) {
		const struct route_message *route = &foreign->routes[i];
		const bool rejects = route->type == RTN_UNREACHABLE || route->type == RTN_PROHIBIT;

		if (fib_family_of(&route->slot.prefix) == family &&
		    (route->type == RTN_BLACKHOLE || (rejects && family == FIB_IPV4)))
			return true;
	}
	return false;
}

static void counters_sample(struct monitor *monitor, const struct host *host,
			    const struct interfaces *interfaces, uint64_t now_us)
{
	const struct router_view router = view_router(interfaces->router);
	struct drop_sample sample = {
		.at_us = now_us,
		.neighbors = router.neighbor_count,
		.arrivals = snmp_arrivals(host->fib->links),
		.control_packets = router.counters.control.received_packets,
	};
	const uint64_t data_packets = sample.arrivals - sample.control_packets;
	const uint64_t arrived = counter_growth(monitor->data_packets, data_packets);
	/* Reading IP's counters would be a tenth of an idle router's work. */
	const bool idle = arrived < DROPPED_MIN / 2 && monitor->drops.last.at_us != 0 &&
			  drops_suspected_since_us(&monitor->drops) == 0;

	/* The total also falls, when a link is removed. */
	if (!idle || arrived == 0)
		monitor->data_packets = data_packets;
	if (idle)
		return;
	for (enum fib_family family = 0; family < FIB_FAMILIES; family++) {
		const struct ip_counters counters = snmp_read(family);

		sample.families[family].delivered = counters.delivered;
		sample.families[family].forwarded = counters.forwarded;
		sample.families[family].dropped = counters.dropped;
		sample.families[family].explained = !host->routes_family[family] ||
						    has_known_fault(host, interfaces) ||
						    has_uncounted_discard(&host->foreign, family);
	}
	drops_sample(&monitor->drops, &sample);
}

static void detour_update(struct monitor *monitor, const struct host *host,
			  struct interfaces *interfaces)
{
	const bool fails = !forwards_all_families(host) || drops_confirmed(&monitor->drops);
	enum fault_scope *links = NULL;
	size_t count = 0, index = 0;

	for (const struct interface *one = interfaces->list; one != NULL; one = one->next)
		ARRAY_APPEND(links, count,
			     link_fault_scope(host, interfaces->router, one->ifindex));
	for (struct interface *one = interfaces->list; one != NULL; one = one->next)
		if (detour_drains(links, count, index++) != one->blocked) {
			one->blocked = !one->blocked;
			interface_apply_drain(one);
		}

	const enum fault_scope scope = detour_scope(fails ? FAULT_ALL : FAULT_NONE, links, count);
	const bool detouring = scope != FAULT_NONE || host->shadows.groups.count > 0;

	if (detouring || monitor->detouring)
		detour_apply(interfaces->router, scope, &host->shadows.groups);
	monitor->detouring = detouring;
	free(links);
}

bool monitor_run(struct monitor *monitor, struct interfaces *interfaces, uint64_t now_us)
{
	const struct host *host = kernel_host(interfaces->kernel);

	if (monitor->scanned_at_us == 0 || now_us >= monitor->scanned_at_us + RECHECK_US) {
		if (monitor->scanned_at_us != 0)
			kernel_scan(interfaces->kernel);
		monitor->scanned_at_us = now_us;
	}
	if (now_us < monitor->due_at_us && monitor->scans == host->scans)
		return false;
	monitor->scans = host->scans;
	if (now_us >= monitor->due_at_us) {
		drops_expire(&monitor->drops, monitor->policy_changes != host->policy_changes,
			     now_us);
		monitor->policy_changes = host->policy_changes;
		counters_sample(monitor, host, interfaces, now_us);

		const bool suspects =
			now_us < drops_suspected_since_us(&monitor->drops) + 2 * POLL_US;

		monitor->due_at_us = now_us + (suspects ? DROP_SAMPLE_US : POLL_US);
		/* The slack lets a step that runs for a hello do it, which saves a wake-up. */
		monitor->wake_at_us = monitor->due_at_us + (suspects ? 0 : POLL_US / 3);
	}
	detour_update(monitor, host, interfaces);
	return true;
}
