/* What the router and the kernel may ask of the daemon: mostly, to pass something to the other. */
#include "daemon/hooks.h"

#include <string.h>

#include "daemon/interface.h"
#include "daemon/monitor/echo_socket.h"
#include "daemon/offer.h"
#include "daemon/settings.h"
#include "daemon/uplink/uplinks.h"
#include "proto/router.h"

static struct kernel *kernel_of(void *context)
{
	return ((struct daemon *)context)->kernel;
}

static struct uplinks *uplinks_of(void *context)
{
	return ((struct daemon *)context)->uplinks;
}

static void on_event(void *context, const struct router_event *event)
{
	struct daemon *daemon = context;

	log_event(&daemon->log, event->level, event->kind, "%s", event->text);
}

static void on_send(void *context, const struct datagram *datagram)
{
	interface_send(context, datagram);
}

static bool on_send_echo(void *context, const struct datagram *echo)
{
	return echo_socket_send(((struct daemon *)context)->echo_socket, echo);
}

static bool on_read_counters(void *context, uint64_t now_us, uint32_t ifindex,
			     struct link_counters *counters)
{
	return kernel_read_counters(kernel_of(context), now_us, ifindex, counters);
}

static bool on_set_group(void *context, uint32_t group, const struct nexthop *hops, size_t count,
			 uint64_t idle_us)
{
	return kernel_set_group(kernel_of(context), group, hops, count, idle_us);
}

static void on_set_route(void *context, const struct prefix *prefix, uint32_t group)
{
	kernel_set_route(kernel_of(context), prefix, group);
	uplinks_notice_route(uplinks_of(context), prefix, group);
}

static void on_commit_routes(void *context)
{
	kernel_commit_routes(kernel_of(context));
}

static void on_sweep(void *context)
{
	kernel_sweep(kernel_of(context));
}

static bool on_count_buckets(void *context, uint32_t group, const struct nexthop *hops,
			     size_t count, struct bucket_count *counts)
{
	return kernel_count_buckets(kernel_of(context), group, hops, count, counts);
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
	interface_update(context, link);
	uplinks_notice_link(uplinks_of(context));
}

static void on_link_removed(void *context, uint32_t ifindex)
{
	interface_remove(context, ifindex);
	uplinks_notice_link(uplinks_of(context));
}

static void on_announce(void *context, const struct prefix *prefix, bool anycast)
{
	struct daemon *daemon = context;

	if (!settings_announces(&daemon->config, prefix))
		offer_announce(daemon, prefix, anycast);
}

static void on_withdraw(void *context, const struct prefix *prefix)
{
	struct daemon *daemon = context;

	if (settings_announces(&daemon->config, prefix))
		return;
	offer_withdraw(daemon, prefix);
	daemon->may_have_room = true;
}

static void on_store_sysctls(void *context, const char *text)
{
	struct daemon *daemon = context;

	/* A crash of the machine resets the sysctls too, so this need not reach the disk. */
	if (text[0] == '\0')
		store_remove(&daemon->store, STORE_SYSCTLS);
	else
		store_write(&daemon->store, STORE_SYSCTLS, text, strlen(text), false);
}

static bool on_announces(void *context, const struct prefix *prefix)
{
	const struct daemon *daemon = context;
	struct route_view route;

	return daemon->router != NULL && view_lookup(daemon->router, &prefix->address, &route) &&
	       route.local && route.prefix.length <= prefix->length;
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
