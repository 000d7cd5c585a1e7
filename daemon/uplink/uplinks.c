/* The uplinks' sockets and timer, and the operations that proto/uplink/ calls. */
#include <errno.h>
#include <sodium.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "daemon/uplink/state.h"
#include "kernel/queues.h"
#include "kernel/uplink/echo.h"
#include "kernel/uplink/netfilter.h"

#define STORE_EXITS "exits"
#define RECEIVE_BATCH 64 /* so that a flood cannot starve other work */

static void tick_at(struct uplinks *uplinks, uint64_t at_us)
{
	const uint64_t now_us = clock_us();

	clock_add_event(uplinks->tick, at_us > now_us ? at_us - now_us : 0);
}

static void on_host(void *context, enum host_event event)
{
	struct uplinks *uplinks = context;

	tick_at(uplinks, 0);
	uplinks->host_changed |= event == HOST_DEFAULTS_CHANGED;
	if (event == HOST_FIREWALL_CHANGED)
		exits_notice_firewall(&uplinks->exits);
	if (event != HOST_OUR_TABLE_CHANGED && event != HOST_OUR_TABLE_UNKNOWN)
		return;
	/* Until the table is back, packets may take the wrong uplink, so do not wait for a tick. */
	marking_invalidate(&uplinks->marking);
	uplinks->rules_stale = true;
	steering_apply(uplinks, clock_us());
	if (event == HOST_OUR_TABLE_CHANGED)
		log_event(uplinks->owner.log, EVENT_INFO, "uplink-repair",
			  "another program changed the nftables table inet " NFT_TABLE
			  "; writing it again");
}

static void on_echo(evutil_socket_t descriptor, short what, void *context)
{
	struct uplinks *uplinks = context;
	const size_t family = descriptor == uplinks->echo_descriptors[IPV4] ? IPV4 : IPV6;
	struct icmp_echo reply;
	int64_t stamp_us;

	(void)what;
	for (int i = 0; i < RECEIVE_BATCH; i++) {
		const struct clock_reading now = clock_read();

		if (!echo_receive(descriptor, family_at(family), &reply, &stamp_us)) {
			uplinks->emptied[family] = now;
			return;
		}
		if (reply.ifindex != 0)
			exits_receive(
				&uplinks->exits, &reply,
				clock_arrival_us(uplinks->emptied[family], clock_read(), stamp_us));
	}
}

static void sockets_close(struct uplinks *uplinks)
{
	for (size_t i = 0; i < COUNT_OF(uplinks->readers); i++) {
		if (uplinks->readers[i] != NULL)
			event_free(uplinks->readers[i]);
		uplinks->readers[i] = NULL;
	}
	if (uplinks->sockets_open)
		kernel_watch_host(uplinks->kernel, &(struct host_watcher){0});
	for (size_t i = 0; i < FAMILIES; i++)
		if (uplinks->echo_descriptors[i] >= 0)
			echo_listen(uplinks->echo_descriptors[i], family_at(i), false);
	policy_free(&uplinks->policy);
	marking_invalidate(&uplinks->marking);
	uplinks->sockets_open = false;
}

static struct event *reader_new(struct uplinks *uplinks, int descriptor, event_callback_fn handler)
{
	struct event *reader = event_new(uplinks->owner.loop->base, descriptor,
					 EV_READ | EV_PERSIST, handler, uplinks);

	event_add(reader, NULL);
	return reader;
}

static struct host *host_watch(struct uplinks *uplinks)
{
	return kernel_watch_host(
		uplinks->kernel,
		&(struct host_watcher){&uplinks->owner.config->uplinks, on_host, uplinks});
}

static bool sockets_open(struct uplinks *uplinks)
{
	const int error = kernel_host(uplinks->kernel)->netfilter.socket == NULL
				  ? EPROTONOSUPPORT
				  : uplinks->echo_error;

	if (error != 0) {
		steering_report_problem(
			uplinks,
			text_format(
				"cannot open a socket (%s); uplinks need CAP_NET_RAW at the start, "
				"and a kernel with nftables",
				strerror(error)));
		return false;
	}

	struct host *host = host_watch(uplinks);

	for (size_t i = 0; i < FAMILIES; i++) {
		if (uplinks->echo_descriptors[i] < 0)
			continue;
		echo_listen(uplinks->echo_descriptors[i], family_at(i), true);
		uplinks->readers[i] = reader_new(uplinks, uplinks->echo_descriptors[i], on_echo);
	}
	uplinks->policy = (struct policy){.netlink = host->fib->netlink};
	uplinks->marking = (struct marking){.netfilter = &host->netfilter};
	kernel_expose_default(uplinks->kernel, true);
	uplinks->sockets_open = true;
	return true;
}

static void host_apply(struct uplinks *uplinks)
{
	const struct firewall *firewall = &kernel_host(uplinks->kernel)->firewall;
	const struct uplinks_config *config = &uplinks->owner.config->uplinks;
	struct exits *exits = &uplinks->exits;

	for (size_t i = 0; i < exits->count; i++)
		if (exits->list[i]->settings != NULL)
			exits->list[i]->translated =
				firewall->translated[exits->list[i]->settings - config->list];
	exits->firewall_known = true;
	if (!uplinks->host_changed)
		return;
	uplinks->host_changed = false;
	uplinks->rules_stale = true;
	policy_invalidate(&uplinks->policy);
	links_attach(uplinks);
}

static void on_tick(evutil_socket_t descriptor, short what, void *context)
{
	struct uplinks *uplinks = context;
	struct exits *exits = &uplinks->exits;
	const uint64_t now_us = clock_us();

	(void)descriptor, (void)what;
	if (exits->count > 0 && !uplinks->sockets_open && !sockets_open(uplinks))
		tick_at(uplinks, now_us + POLL_US);
	if (!uplinks->sockets_open)
		return;
	host_apply(uplinks);
	for (size_t i = 0; i < exits->count; i++)
		exits->list[i]->drained =
			exits->list[i]->settings != NULL &&
			drain_holds(&uplinks->owner.interfaces->drains, exits->list[i]->name);
	exits_prepare(exits, now_us);

	const uint64_t due_at_us = exits_run(exits, clock_us());

	if (due_at_us == NEVER_US) {
		kernel_expose_default(uplinks->kernel, false);
		sockets_close(uplinks);
		return;
	}
	tick_at(uplinks, due_at_us);
}

static bool hook_read_bytes(void *context, const struct exit *exit, uint64_t bytes[DIRECTIONS])
{
	const struct uplinks *uplinks = context;
	const struct links *links = kernel_host(uplinks->kernel)->fib->links;
	const struct link *link = links_find(links, exit->link.ifindex);

	if (link == NULL || queues_read_devices(links, exit->link.ifindex) != 0)
		return false;
	bytes[DOWNLOAD] = link->device_counters.received_bytes;
	bytes[UPLOAD] = link->device_counters.sent_bytes;
	return true;
}

static unsigned hook_count_flows(void *context, const struct exit *exit, size_t direction,
				 uint64_t window_us)
{
	const struct uplinks *uplinks = context;

	return marking_count_flows(&uplinks->marking, exit->number, direction, window_us);
}

static uint64_t hook_count_connections(void *context, const struct exit *exit)
{
	const struct uplinks *uplinks = context;

	return marking_count_connections(&uplinks->marking, exit->number);
}

/* An echo that cannot be sent counts as one that is not answered. */
static void hook_send_echo(void *context, const struct exit *exit, const struct icmp_echo *echo)
{
	const struct uplinks *uplinks = context;

	echo_send(uplinks->echo_descriptors[family_index(echo->remote.family)], echo,
		  mark_of(uplinks->owner.config->uplinks.mark_mask, exit->number));
}

static void hook_install(void *context, bool changed)
{
	struct uplinks *uplinks = context;

	uplinks->rules_stale |= changed;
	if (uplinks->exits.count > 0)
		steering_apply(uplinks, clock_us());
	else
		steering_remove(uplinks);
}

static bool hook_end_connections(void *context, const struct exit *exit, size_t family,
				 bool only_datagrams)
{
	struct uplinks *uplinks = context;
	const uint32_t mask = uplinks->owner.config->uplinks.mark_mask;
	const int error = (only_datagrams ? conntrack_clear_datagrams : conntrack_clear)(
		uplinks->marking.netfilter, family_at(family), mark_of(mask, exit->number), mask);

	if (error != 0 && !only_datagrams)
		log_event(uplinks->owner.log, EVENT_WARNING, "uplink-error",
			  "cannot clear the connections of %s (%s); is the module "
			  "nf_conntrack_netlink missing?",
			  exit->name, uplinks->marking.netfilter->reason);
	return error == 0;
}

static void hook_store(void *context, const char *text)
{
	const struct uplinks *uplinks = context;

	if (text[0] != '\0')
		store_write(uplinks->owner.store, STORE_EXITS, text, strlen(text), false);
	else
		store_remove(uplinks->owner.store, STORE_EXITS);
}

static void hook_wake_router(void *context)
{
	const struct uplinks *uplinks = context;

	loop_wake(uplinks->owner.loop);
}

static void hook_event(void *context, const struct router_event *event)
{
	const struct uplinks *uplinks = context;

	log_event(uplinks->owner.log, event->level, event->kind, "%s", event->text);
}

static const struct exits_ops hooks = {
	.read_bytes = hook_read_bytes,
	.count_flows = hook_count_flows,
	.count_connections = hook_count_connections,
	.send_echo = hook_send_echo,
	.install = hook_install,
	.end_connections = hook_end_connections,
	.store = hook_store,
	.wake_router = hook_wake_router,
	.event = hook_event,
};

struct uplinks *uplinks_new(const struct uplinks_owner *owner)
{
	struct uplinks *uplinks = xcalloc(1, sizeof(*uplinks));

	uplinks->owner = *owner;
	uplinks->tick = evtimer_new(owner->loop->base, on_tick, uplinks);
	uplinks->exits = (struct exits){
		.ops = &hooks, .context = uplinks, .router_id = owner->config->router.router_id};
	randombytes_buf(&uplinks->exits.random, sizeof(uplinks->exits.random));
	uplinks->echo_descriptors[IPV4] = echo_open(FAMILY_IPV4);
	uplinks->echo_error = uplinks->echo_descriptors[IPV4] < 0 ? errno : 0;
	uplinks->echo_descriptors[IPV6] = echo_open(FAMILY_IPV6);
	return uplinks;
}

void uplinks_start(struct uplinks *uplinks, struct router *router, struct kernel *kernel)
{
	size_t size;
	char *text = store_read(uplinks->owner.store, STORE_EXITS, &size);

	uplinks->exits.router = router;
	uplinks->kernel = kernel;
	exits_restore(&uplinks->exits, text, clock_us());
	/* Even with no exit left, what the last process put into the kernel has to be removed. */
	if (text != NULL)
		sockets_open(uplinks);
	free(text);
	uplinks_configure(uplinks);
}

void uplinks_configure(struct uplinks *uplinks)
{
	const struct config *config = uplinks->owner.config;

	uplinks->exits.has_interfaces = config->interface_count > 0;
	exits_configure(&uplinks->exits, config->uplinks.list, config->uplinks.count, clock_us());
	if (uplinks->sockets_open)
		host_watch(uplinks);
	on_tick(-1, 0, uplinks);
}

void uplinks_free(struct uplinks *uplinks, bool keep)
{
	if (uplinks->sockets_open) {
		exits_store(&uplinks->exits);
		if (!keep)
			steering_remove(uplinks);
	}
	sockets_close(uplinks);
	exits_free(&uplinks->exits);
	for (size_t i = 0; i < FAMILIES; i++)
		if (uplinks->echo_descriptors[i] >= 0)
			close(uplinks->echo_descriptors[i]);
	event_free(uplinks->tick);
	free(uplinks);
}

void uplinks_flush(void)
{
	struct uplinks *uplinks = xcalloc(1, sizeof(*uplinks));
	struct netlink netlink = {0}, netfilter = {.bus = NETLINK_NETFILTER};

	uplinks->policy.netlink = &netlink;
	uplinks->marking.netfilter = &netfilter;
	if (netlink_open(&netlink) == 0 && netlink_open(&netfilter) == 0)
		steering_remove(uplinks);
	netlink_close(&netlink);
	netlink_close(&netfilter);
	policy_free(&uplinks->policy);
	free(uplinks);
}

void uplinks_notice_link(struct uplinks *uplinks)
{
	uplinks->host_changed = true;
	if (uplinks->sockets_open)
		tick_at(uplinks, 0);
}

void uplinks_notice_route(struct uplinks *uplinks, const struct prefix *prefix, uint32_t group)
{
	if (exits_notice_route(&uplinks->exits, prefix, group, clock_us()))
		tick_at(uplinks, 0);
}

bool uplinks_notice_offer(struct uplinks *uplinks, const struct prefix *prefix, bool offered)
{
	const bool taken = exits_notice_offer(&uplinks->exits, prefix, offered,
					      uplinks->owner.config->uplinks.count > 0);

	if (taken && uplinks->sockets_open)
		tick_at(uplinks, 0);
	return taken;
}
