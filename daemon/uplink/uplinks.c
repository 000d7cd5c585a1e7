/* The uplinks' sockets and timer, and the operations that proto/uplink/ calls. */
#include <errno.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>
#include <sodium.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "daemon/clock.h"
#include "daemon/uplink/state.h"
#include "kernel/uplink/echo.h"
#include "kernel/uplink/netfilter.h"

#define STORE_EXITS "exits"
#define RECEIVE_BATCH 64
#define RETRY_US SECOND_US
/* A survey reads every route, so it rests for this many times as long as it took. */
#define SURVEY_REST 9
#define SURVEY_REST_MAX_US (250 * MILLISECOND_US)

static void tick_at(struct uplinks *uplinks, uint64_t at_us)
{
	const uint64_t now_us = clock_us();
	const struct timeval wait = clock_timeval(at_us > now_us ? at_us - now_us : 0);

	event_add(uplinks->tick, &wait);
}

static void route_notice(const struct nlmsghdr *message, void *context)
{
	struct uplinks *uplinks = context;

	uplinks->survey_stale |= survey_is_disturbed_by(message);
}

static void on_routes(evutil_socket_t descriptor, short what, void *context)
{
	struct uplinks *uplinks = context;

	(void)descriptor, (void)what;
	if (!netlink_drain(&uplinks->route_listener, route_notice, uplinks))
		uplinks->survey_stale = true;
	if (uplinks->survey_stale)
		tick_at(uplinks, 0);
}

struct table_news {
	bool ours;
	bool rules; /* anyone's, and not only the elements of sets */
};

static void table_notice(const struct nlmsghdr *message, void *context)
{
	struct table_news *news = context;

	news->ours |= marking_is_disturbed_by(message);
	news->rules |= NFNL_MSG_TYPE(message->nlmsg_type) <= NFT_MSG_DELRULE;
}

/* Until the table is back, packets may take the wrong uplink, so this does not wait for a tick. */
static void on_table(evutil_socket_t descriptor, short what, void *context)
{
	struct uplinks *uplinks = context;
	struct table_news news = {0};

	(void)descriptor, (void)what;

	const bool whole = netlink_drain(&uplinks->table_listener, table_notice, &news);

	if (news.rules || !whole) {
		exits_notice_firewall(&uplinks->exits);
		tick_at(uplinks, 0);
	}
	if (whole && !news.ours)
		return;
	marking_doubt(&uplinks->marking);
	uplinks->rules_stale = true;
	steering_apply(uplinks, clock_us());
	if (news.ours)
		log_event(uplinks->owner.log, EVENT_INFO, "uplink-repair",
			  "another program changed the nftables table inet " NFT_TABLE
			  "; writing it again");
}

static void on_echo(evutil_socket_t descriptor, short what, void *context)
{
	struct uplinks *uplinks = context;
	const uint8_t family =
		family_at(descriptor == uplinks->echo_descriptors[IPV4] ? IPV4 : IPV6);
	struct icmp_echo reply;

	(void)what;
	for (int i = 0; i < RECEIVE_BATCH && echo_receive(descriptor, family, &reply); i++)
		if (reply.ifindex != 0)
			exits_receive(&uplinks->exits, &reply, clock_us());
}

static void sockets_close(struct uplinks *uplinks)
{
	struct netlink *const sockets[] = {&uplinks->netlink, &uplinks->route_listener,
					   &uplinks->netfilter, &uplinks->table_listener};

	for (size_t i = 0; i < COUNT_OF(uplinks->readers); i++) {
		if (uplinks->readers[i] != NULL)
			event_free(uplinks->readers[i]);
		uplinks->readers[i] = NULL;
	}
	for (size_t i = 0; i < COUNT_OF(sockets); i++) {
		netlink_close(sockets[i]);
		*sockets[i] = (struct netlink){0};
	}
	for (size_t i = 0; i < FAMILIES; i++)
		if (uplinks->echo_descriptors[i] >= 0)
			echo_listen(uplinks->echo_descriptors[i], family_at(i), false);
	policy_free(&uplinks->policy);
	marking_doubt(&uplinks->marking);
	survey_free(&uplinks->survey);
	rivals_free(&uplinks->rivals);
	uplinks->sockets_open = false;
}

static struct event *reader_new(struct uplinks *uplinks, int descriptor, event_callback_fn handler)
{
	struct event *reader =
		event_new(uplinks->owner.base, descriptor, EV_READ | EV_PERSIST, handler, uplinks);

	event_add(reader, NULL);
	return reader;
}

/* Returns 0 or an errno value. */
static int netlink_open_all(struct uplinks *uplinks)
{
	static const int route_groups[] = {RTNLGRP_IPV4_ROUTE, RTNLGRP_IPV6_ROUTE,
					   RTNLGRP_IPV4_RULE, RTNLGRP_IPV6_RULE};
	static const int table_groups[] = {NFNLGRP_NFTABLES};
	int error = uplinks->echo_error;

	uplinks->netfilter.bus = NETLINK_NETFILTER;
	if (error == 0)
		error = netlink_open(&uplinks->netlink);
	if (error == 0)
		error = netlink_open(&uplinks->netfilter);
	if (error == 0)
		error = netlink_listen(&uplinks->route_listener, &uplinks->netlink, route_groups,
				       COUNT_OF(route_groups));
	if (error == 0)
		error = netlink_listen(&uplinks->table_listener, &uplinks->netfilter, table_groups,
				       COUNT_OF(table_groups));
	return error;
}

static bool sockets_open(struct uplinks *uplinks)
{
	const int error = netlink_open_all(uplinks);

	if (error != 0) {
		steering_report_problem(
			uplinks,
			text_format(
				"cannot open a socket (%s); uplinks need CAP_NET_RAW at the start, "
				"and a kernel with nftables",
				strerror(error)));
		sockets_close(uplinks);
		return false;
	}
	uplinks->readers[0] =
		reader_new(uplinks, mnl_socket_get_fd(uplinks->route_listener.socket), on_routes);
	uplinks->readers[1] =
		reader_new(uplinks, mnl_socket_get_fd(uplinks->table_listener.socket), on_table);
	for (size_t i = 0; i < FAMILIES; i++) {
		if (uplinks->echo_descriptors[i] < 0)
			continue;
		echo_listen(uplinks->echo_descriptors[i], family_at(i), true);
		uplinks->readers[2 + i] =
			reader_new(uplinks, uplinks->echo_descriptors[i], on_echo);
	}
	uplinks->policy = (struct policy){.netlink = &uplinks->netlink};
	uplinks->marking = (struct marking){.netfilter = &uplinks->netfilter};
	kernel_expose_default(uplinks->kernel, true);
	uplinks->sockets_open = uplinks->survey_stale = true;
	return true;
}

static void survey_renew(struct uplinks *uplinks, uint64_t now_us)
{
	if (!uplinks->survey_stale || now_us < uplinks->survey_at_us)
		return;
	uplinks->survey_stale = survey_load(&uplinks->survey, &uplinks->netlink) != 0;
	uplinks->survey_at_us =
		clock_us() + min_u64(SURVEY_REST * (clock_us() - now_us), SURVEY_REST_MAX_US);
	policy_doubt(&uplinks->policy);
	uplinks->rules_stale = true;
	uplinks->exits.firewall_known = false;
	links_attach(uplinks);
}

static void rivals_renew(struct uplinks *uplinks)
{
	const struct uplinks_config *config = &uplinks->owner.config->uplinks;
	struct exits *exits = &uplinks->exits;
	const uint64_t now_us = clock_us();

	if (exits->firewall_known || now_us < uplinks->rivals_at_us)
		return;
	rivals_read(&uplinks->rivals, &uplinks->netlink, &uplinks->netfilter, config);
	for (size_t i = 0; i < exits->count; i++)
		if (exits->list[i]->settings != NULL)
			exits->list[i]->translated =
				uplinks->rivals.translated[exits->list[i]->settings - config->list];
	exits->firewall_known = true;
	uplinks->rivals_at_us = clock_us() + SURVEY_REST * (clock_us() - now_us);
}

static void on_tick(evutil_socket_t descriptor, short what, void *context)
{
	struct uplinks *uplinks = context;
	struct exits *exits = &uplinks->exits;
	const uint64_t now_us = clock_us();

	(void)descriptor, (void)what;
	if (exits->count > 0 && !uplinks->sockets_open && !sockets_open(uplinks))
		tick_at(uplinks, now_us + RETRY_US);
	if (!uplinks->sockets_open)
		return;
	survey_renew(uplinks, now_us);
	for (size_t i = 0; i < exits->count; i++)
		exits->list[i]->drained =
			exits->list[i]->settings != NULL &&
			uplinks->owner.is_drained(uplinks->owner.context, exits->list[i]->name);
	exits_prepare(exits, now_us);

	const uint64_t due_at_us = exits_run(exits, clock_us());

	if (due_at_us == NEVER_US) {
		kernel_expose_default(uplinks->kernel, false);
		sockets_close(uplinks);
		return;
	}
	rivals_renew(uplinks);
	tick_at(uplinks,
		uplinks->survey_stale ? min_u64(due_at_us, uplinks->survey_at_us) : due_at_us);
}

static bool hook_read_bytes(void *context, const struct exit *exit, uint64_t bytes[DIRECTIONS])
{
	struct uplinks *uplinks = context;

	return link_read_bytes(&uplinks->netlink, exit->link.ifindex, bytes) == 0;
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
		&uplinks->netfilter, family_at(family), mark_of(mask, exit->number), mask);

	if (error != 0 && !only_datagrams)
		log_event(uplinks->owner.log, EVENT_WARNING, "uplink-error",
			  "cannot clear the connections of %s (%s); is the module "
			  "nf_conntrack_netlink missing?",
			  exit->name, uplinks->netfilter.reason);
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

	uplinks->owner.wake_router(uplinks->owner.context);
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
	uplinks->tick = evtimer_new(owner->base, on_tick, uplinks);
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
	uplinks->survey_stale = true;
	uplinks->survey_at_us = uplinks->rivals_at_us = 0;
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

	uplinks->netfilter.bus = NETLINK_NETFILTER;
	uplinks->policy.netlink = &uplinks->netlink;
	uplinks->marking.netfilter = &uplinks->netfilter;
	if (netlink_open(&uplinks->netlink) == 0 && netlink_open(&uplinks->netfilter) == 0)
		steering_remove(uplinks);
	netlink_close(&uplinks->netlink);
	netlink_close(&uplinks->netfilter);
	policy_free(&uplinks->policy);
	free(uplinks);
}

void uplinks_notice_link(struct uplinks *uplinks)
{
	uplinks->survey_stale = true;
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
