/* The callbacks of the router and of the kernel. Most pass a call from one to the other. */
#include "daemon/hooks.h"

#include <string.h>

#include "daemon/udp.h"
#include "daemon/uplink/uplinks.h"

static const struct hooks *hooks_of(void *context)
{
	return context;
}

static void on_event(void *context, const struct router_event *event)
{
	log_event(hooks_of(context)->store->log, event->level, event->kind, "%s", event->text);
}

static void on_send(void *context, const struct datagram *datagram)
{
	interface_send(hooks_of(context)->interfaces, datagram);
}

static bool on_send_echo(void *context, const struct datagram *echo)
{
	return echo_socket_send(hooks_of(context)->echo_socket, echo);
}

static bool on_read_counters(void *context, uint64_t now_us, uint32_t ifindex,
			     struct link_counters *counters)
{
	return kernel_read_counters(hooks_of(context)->kernel, now_us, ifindex, counters);
}

static bool on_set_group(void *context, uint32_t group, const struct nexthop *hops, size_t count,
			 uint64_t idle_us)
{
	return kernel_set_group(hooks_of(context)->kernel, group, hops, count, idle_us);
}

static void on_set_route(void *context, const struct prefix *prefix, uint32_t group)
{
	kernel_set_route(hooks_of(context)->kernel, prefix, group);
	uplinks_notice_route(hooks_of(context)->uplinks, prefix, group);
}

static void on_commit_routes(void *context)
{
	kernel_commit_routes(hooks_of(context)->kernel);
}

static void on_sweep(void *context)
{
	kernel_sweep(hooks_of(context)->kernel);
}

static bool on_count_buckets(void *context, uint32_t group, const struct nexthop *hops,
			     size_t count, struct bucket_count *counts)
{
	return kernel_count_buckets(hooks_of(context)->kernel, group, hops, count, counts);
}

const struct router_ops hooks_for_router = {
	.send = on_send,
	.send_echo = on_send_echo,
	.read_counters = on_read_counters,
	.set_group = on_set_group,
	.set_route = on_set_route,
	.commit_routes = on_commit_routes,
	.sweep = on_sweep,
	.count_buckets = on_count_buckets,
	.event = on_event,
};

static void on_link_changed(void *context, const struct kernel_link *link)
{
	interface_update(hooks_of(context)->interfaces, link);
	uplinks_notice_link(hooks_of(context)->uplinks);
}

static void on_link_removed(void *context, uint32_t ifindex)
{
	interface_remove(hooks_of(context)->interfaces, ifindex);
	uplinks_notice_link(hooks_of(context)->uplinks);
}

static void on_announce(void *context, const struct prefix *prefix, bool anycast)
{
	offer_redistribute(hooks_of(context)->offers, prefix, anycast);
}

static void on_withdraw(void *context, const struct prefix *prefix)
{
	offer_withdraw(hooks_of(context)->offers, prefix);
}

static void on_store_sysctls(void *context, const char *text)
{
	/* A crash of the machine resets the sysctls too, so this need not reach the disk. */
	if (text[0] == '\0')
		store_remove(hooks_of(context)->store, STORE_SYSCTLS);
	else
		store_write(hooks_of(context)->store, STORE_SYSCTLS, text, strlen(text), false);
}

static bool on_announces(void *context, const struct prefix *prefix)
{
	const struct router *router = hooks_of(context)->router;
	struct route_view route;

	return router != NULL && view_lookup(router, &prefix->address, &route) && route.local &&
	       route.prefix.length <= prefix->length;
}

const struct kernel_ops hooks_for_kernel = {
	.link_changed = on_link_changed,
	.link_removed = on_link_removed,
	.announce = on_announce,
	.withdraw = on_withdraw,
	.event = on_event,
	.store_sysctls = on_store_sysctls,
	.announces = on_announces,
};
