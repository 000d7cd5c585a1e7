/* The configured interfaces: their sockets, and their description for the router. */
#include "daemon/interface.h"

#include <errno.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "daemon/udp.h"
#include "kernel/uplink/tunnel.h"
#include "lib/blocking.h"

/* Batches read from one socket at a time, so that a flood cannot starve other work. */
#define BATCHES_MAX 16

/* An outage that lasts or recurs is logged no more often than this. */
#define FAILURE_REPEAT_US (300 * SECOND_US)

static void endpoint_receive(struct endpoint *endpoint)
{
	const struct interface *interface = endpoint->interface;
	struct udp_packet packets[UDP_BATCH];

	for (int batch = 0; endpoint->readable != NULL && batch < BATCHES_MAX; batch++) {
		const struct clock_reading began = clock_read();
		const size_t count =
			udp_receive(event_get_fd(endpoint->readable), interface->ifindex, packets);
		const struct clock_reading now = clock_read();

		for (size_t i = 0; i < count; i++)
			router_receive(
				interface->owner->router,
				clock_arrival_us(endpoint->emptied, now, packets[i].stamp_us),
				&packets[i].datagram);
		if (count < UDP_BATCH) {
			endpoint->emptied = began;
			return;
		}
	}
}

static void on_readable(evutil_socket_t descriptor, short what, void *context)
{
	struct endpoint *endpoint = context;

	(void)descriptor, (void)what;
	endpoint_receive(endpoint);
	loop_wake(endpoint->interface->owner->loop);
}

void interfaces_receive(struct interfaces *interfaces)
{
	for (struct interface *one = interfaces->list; one != NULL; one = one->next) {
		endpoint_receive(&one->ipv4);
		endpoint_receive(&one->ipv6);
	}
}

static void endpoint_close(struct endpoint *endpoint)
{
	if (endpoint->readable == NULL)
		return;

	const int descriptor = event_get_fd(endpoint->readable);

	event_free(endpoint->readable);
	endpoint->readable = NULL;
	/* Leaving a multicast group, like joining one, may wait for the RTNL lock. */
	blocking_begin();
	close(descriptor);
	blocking_end();
}

/* Opens or closes the socket of one address family, as `info` requires. */
static void endpoint_update(struct endpoint *endpoint, uint8_t family,
			    const struct interface_info *info)
{
	struct interface *interface = endpoint->interface;
	const bool discovers = info->link_local.family == family;
	bool needed = discovers;

	for (size_t i = 0; i < info->peer_count; i++)
		needed |= info->peers[i].remote.family == family;
	if (!needed || discovers != endpoint->discovers)
		endpoint_close(endpoint);
	if (!needed || endpoint->readable != NULL)
		return;

	blocking_begin();

	const int descriptor = udp_open(family, info->ifindex, info->name, discovers);

	blocking_end();
	if (descriptor < 0) {
		interface->open_error = errno;
		return;
	}
	endpoint->discovers = discovers;
	endpoint->emptied = clock_read();
	endpoint->readable = event_new(interface->owner->loop->base, descriptor,
				       EV_READ | EV_PERSIST, on_readable, endpoint);
	event_add(endpoint->readable, NULL);
}

const char *interface_send_hint(int error)
{
	switch (error) {
	case EPERM:
		return "a firewall rule drops our packets; allow UDP port 6698";
	case EAGAIN:
	case ENOBUFS:
		return "its queue is full and does not drain";
	case ENOKEY:
		return "no WireGuard peer has that address in its AllowedIPs";
	case EDESTADDRREQ:
		return "the WireGuard peer has no endpoint yet";
	default:
		return "check the link and its addresses";
	}
}

static void note_failure(struct interface *interface, const struct datagram *datagram, int error)
{
	struct outage *outage = &interface->outage;
	const uint64_t now_us = clock_us();

	interface->send_errors++;
	outage->latest_us = now_us;
	if (outage->since_us == 0)
		outage->since_us = now_us;
	/* Sending also fails just before we learn that a link went down, so let it last. */
	if (now_us - outage->since_us < POLL_US)
		return;
	outage->error = error;
	if (now_us < interface->quiet_until_us)
		return;
	outage->logged = true;
	interface->quiet_until_us = now_us + FAILURE_REPEAT_US;
	log_event(interface->owner->log, EVENT_WARNING, "send-failed",
		  "cannot send on %s to %s (%s): %s", interface->name,
		  address_text(&datagram->destination).text, strerror(error),
		  interface_send_hint(error));
}

static void note_success(struct interface *interface)
{
	struct outage *outage = &interface->outage;

	if (outage->since_us == 0 || clock_us() - outage->latest_us < 2 * POLL_US)
		return;
	if (outage->logged)
		log_event(interface->owner->log, EVENT_INFO, "send-recovered",
			  "sending on %s works again", interface->name);
	*outage = (struct outage){0};
}

void interface_send(struct interfaces *interfaces, const struct datagram *datagram)
{
	struct interface *interface = interface_find(interfaces, datagram->ifindex);

	if (interface == NULL)
		return;

	const struct endpoint *endpoint =
		datagram->destination.family == FAMILY_IPV4 ? &interface->ipv4 : &interface->ipv6;

	if (endpoint->readable == NULL)
		return;

	const int error = udp_send(event_get_fd(endpoint->readable), datagram);

	if (error != 0)
		note_failure(interface, datagram, error);
	else
		note_success(interface);
}

static void on_retry(evutil_socket_t descriptor, short what, void *context)
{
	const struct interface *interface = context;
	struct interfaces *interfaces = interface->owner;

	(void)descriptor, (void)what;
	interface_update(interfaces, kernel_link_find(interfaces->kernel, interface->ifindex));
	loop_wake(interfaces->loop);
}

static struct interface *interface_new(struct interfaces *interfaces,
				       const struct kernel_link *link)
{
	struct interface *interface = xcalloc(1, sizeof(*interface));

	interface->owner = interfaces;
	interface->ifindex = link->ifindex;
	interface->ipv4.interface = interface;
	interface->ipv6.interface = interface;
	interface->retry = evtimer_new(interfaces->loop->base, on_retry, interface);
	interface->next = interfaces->list;
	interfaces->list = interface;
	return interface;
}

static void interface_free(struct interface *interface)
{
	struct interface **place = &interface->owner->list;

	while (*place != interface)
		place = &(*place)->next;
	*place = interface->next;
	endpoint_close(&interface->ipv4);
	endpoint_close(&interface->ipv6);
	event_free(interface->retry);
	free(interface);
}

static void interface_release(struct interface *interface, const char *reason)
{
	struct interfaces *interfaces = interface->owner;

	log_event(interfaces->log, EVENT_INFO, "interface-removed", "interface %s %s",
		  interface->name, reason);
	router_remove_interface(interfaces->router, interface->ifindex);
	kernel_use_link(interfaces->kernel, interface->ifindex, false);
	interface_free(interface);
}

void interface_remove(struct interfaces *interfaces, uint32_t ifindex)
{
	struct interface *interface = interface_find(interfaces, ifindex);

	if (interface != NULL)
		interface_release(interface, "has gone");
}

/* Why the link cannot be used in full, with any fix after a semicolon; or an empty text. */
static struct phrase diagnose(const struct interface *interface, const struct kernel_link *link,
			      bool alone, const struct address *unreachable)
{
	if (!link->up)
		return text_format("it is down or has no carrier");
	if (interface->open_error != 0)
		return text_format("UDP port %d cannot be opened: %s", PROTOCOL_PORT,
				   strerror(interface->open_error));
	if (unreachable != NULL)
		return text_format(
			"it has no IPv%d address from which to reach neighbor %s; add one",
			unreachable->family, address_text(unreachable).text);
	if (!alone)
		return (struct phrase){""};
	return text_format(
		"%s name the other end: interface %s neighbor ADDRESS",
		link->multicast ? "it has no IPv6 link-local address yet; if none comes, add one or"
				: "it has no multicast;",
		link->name);
}

static void report(struct interface *interface, const struct kernel_link *link,
		   const struct interface_info *info, const struct address *unreachable)
{
	struct log *log = interface->owner->log;
	const bool alone = info->link_local.family == FAMILY_NONE && info->peer_count == 0;
	const struct phrase problem = diagnose(interface, link, alone, unreachable);
	/* Every link lacks its link-local address during duplicate address detection. */
	const bool normal = !link->up || (alone && link->multicast && unreachable == NULL);

	if (strcmp(interface->name, link->name) == 0 &&
	    strcmp(interface->problem.text, problem.text) == 0)
		return;
	memcpy(interface->name, link->name, sizeof(interface->name));
	interface->problem = problem;
	if (problem.text[0] == '\0')
		log_event(log, EVENT_INFO, "interface-up", "interface %s is in use", link->name);
	else
		log_event(log, normal ? EVENT_INFO : EVENT_WARNING, "interface-problem",
			  "interface %s %s: %s", link->name,
			  interface->up ? "is partly in use" : "cannot be used", problem.text);
}

static void apply(struct interface *interface, const struct kernel_link *link,
		  const struct interface_settings *settings)
{
	struct interfaces *interfaces = interface->owner;
	struct unicast_peer *peers = xcalloc(settings->neighbor_count, sizeof(*peers));
	const struct address *unreachable = NULL;
	const bool discovers = link->multicast && settings->neighbor_count == 0;
	struct interface_info info = {
		.ifindex = link->ifindex,
		.mtu = link->mtu,
		.link_local = discovers ? link->link_local : (struct address){0},
		.peers = peers,
		.bandwidth_bps = link->bandwidth_bps,
		.bandwidth_source = link->bandwidth_source,
		.params = settings->params,
	};

	memcpy(info.name, link->name, sizeof(info.name));
	for (size_t i = 0; i < settings->neighbor_count; i++) {
		struct unicast_peer *peer = &peers[info.peer_count];

		peer->remote = settings->neighbors[i];
		if (kernel_source_address(interfaces->kernel, link->ifindex, &peer->remote,
					  &peer->local))
			info.peer_count++;
		else
			unreachable = &settings->neighbors[i];
	}

	interface->open_error = 0;
	endpoint_update(&interface->ipv4, FAMILY_IPV4, &info);
	endpoint_update(&interface->ipv6, FAMILY_IPV6, &info);
	if (interface->open_error != 0)
		clock_add_event(interface->retry, POLL_US);

	interface->up = info.up =
		link->up && (interface->ipv4.readable != NULL || interface->ipv6.readable != NULL);
	if (!interface->up)
		interface->outage = (struct outage){0};
	report(interface, link, &info, unreachable);
	router_set_interface(interfaces->router, &info);
	interface_apply_drain(interface);
	kernel_use_link(interfaces->kernel, link->ifindex, true);
	free(peers);
}

void interface_update(struct interfaces *interfaces, const struct kernel_link *link)
{
	struct interface *interface = interface_find(interfaces, link->ifindex);
	struct interface_settings settings;

	if (!link->loopback && strcmp(link->name, TUNNEL_NAME) != 0 &&
	    config_interface(interfaces->config, link->name, &settings)) {
		apply(interface != NULL ? interface : interface_new(interfaces, link), link,
		      &settings);
		interface_settings_free(&settings);
	} else if (interface != NULL) {
		interface_release(interface, strcmp(interface->name, link->name) == 0
						     ? "is no longer in the config"
						     : "now has a name that is not in the config");
	}
}

void interfaces_update(struct interfaces *interfaces)
{
	const struct kernel_link *link;

	for (size_t i = 0; (link = kernel_link_at(interfaces->kernel, i)) != NULL; i++)
		interface_update(interfaces, link);
}

bool interfaces_match(const struct interfaces *interfaces, const char *pattern)
{
	for (const struct interface *one = interfaces->list; one != NULL; one = one->next)
		if (strcmp(pattern, one->name) == 0 ||
		    fnmatch(pattern, one->name, FNM_NOESCAPE) == 0)
			return true;
	return false;
}

void interfaces_report_missing(struct interfaces *interfaces)
{
	for (size_t i = 0; i < interfaces->config->interface_count; i++) {
		const struct interface_rule *rule = &interfaces->config->interfaces[i];

		if (!rule->ignore && !interfaces_match(interfaces, rule->pattern))
			log_event(interfaces->log, EVENT_INFO, "interface-problem",
				  "no usable interface matches %s yet; waiting for one",
				  rule->pattern);
	}
}

const char *interfaces_taken(const struct interfaces *interfaces)
{
	for (const struct interface *one = interfaces->list; one != NULL; one = one->next)
		if (one->open_error == EADDRINUSE)
			return one->name;
	return NULL;
}

void interfaces_free(struct interfaces *interfaces)
{
	for (struct interface *each = interfaces->list, *next; each != NULL; each = next) {
		next = each->next;
		interface_free(each);
	}
	drains_free(&interfaces->drains);
}
