/* The counters and the bandwidth of each link. */
#include "kernel/queues.h"

#include <linux/ethtool.h>
#include <linux/if.h>
#include <linux/sockios.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>

#include "lib/blocking.h"

/* The kernel allows no deeper stack of devices. */
#define LINK_DEPTH_MAX 8

static void queues_take_qdisc(const struct nlmsghdr *message, void *context)
{
	struct link *link = links_find(context, qdisc_ifindex(message));

	if (link != NULL)
		qdisc_tree_add(&link->tree, message, link->shaper_stale ? &link->classes : NULL);
}

static int queues_dump_qdiscs(struct links *links)
{
	for (size_t i = 0; i < links->count; i++)
		links->list[i].tree = (struct qdisc_tree){0};
	return netlink_dump_all(links->netlink, RTM_GETQDISC, sizeof(struct tcmsg),
				queues_take_qdisc, links);
}

static const struct link *queues_lower(const struct links *links, const struct link *link)
{
	return link->speed_origin == SPEED_LOWER ? links_find(links, link->lower_ifindex) : NULL;
}

/* The link whose qdisc limits this one: itself, or a lower device with a slower shaper. */
static const struct link *queues_bottleneck(const struct links *links, const struct link *link)
{
	const struct link *narrowest = link;

	for (int depth = 0; depth < LINK_DEPTH_MAX && (link = queues_lower(links, link)) != NULL;
	     depth++)
		if (link->shaper_bps > 0 &&
		    (narrowest->shaper_bps == 0 || link->shaper_bps < narrowest->shaper_bps))
			narrowest = link;
	return narrowest;
}

static void queues_take_statistics(const struct nlmsghdr *message, void *context)
{
	const struct if_stats_msg *header = mnl_nlmsg_get_payload(message);
	struct link *link = links_find(context, header->ifindex);
	struct rtnl_link_stats64 statistics;

	if (link == NULL)
		return;
	attribute_copy(message_attribute(message, sizeof(*header), IFLA_STATS_LINK_64), &statistics,
		       sizeof(statistics));
	link->received_multicast = statistics.multicast;
	link->device_counters = (struct link_counters){
		.sent_bytes = statistics.tx_bytes,
		.sent_packets = statistics.tx_packets,
		.received_bytes = statistics.rx_bytes,
		.received_packets = statistics.rx_packets,
	};
	if (queues_bottleneck(context, link)->tree.has_queue)
		link->device_base = link->device_counters;
	else if (statistics.tx_bytes < link->device_base.sent_bytes ||
		 statistics.tx_packets < link->device_base.sent_packets)
		link->device_base = (struct link_counters){0};
}

int queues_read_devices(const struct links *links, uint32_t ifindex)
{
	union netlink_request request;
	struct if_stats_msg *header =
		netlink_begin(&request.header, RTM_GETSTATS, 0, sizeof(*header));

	header->ifindex = ifindex;
	header->filter_mask = IFLA_STATS_FILTER_BIT(IFLA_STATS_LINK_64);
	return (ifindex != 0 ? netlink_ask : netlink_dump)(links->netlink, &request.header,
							   queues_take_statistics, (void *)links);
}

int queues_sample(struct links *links)
{
	const int error = queues_dump_qdiscs(links);

	return error != 0 ? error : queues_read_devices(links, 0);
}

struct link_counters queues_counters(const struct links *links, const struct link *link)
{
	const struct link *bottleneck = queues_bottleneck(links, link);
	struct link_counters counters = bottleneck->tree.counters;

	/* Count from when the qdisc was removed, or the device's total would look like a burst. */
	if (!bottleneck->tree.has_queue) {
		counters.sent_bytes =
			link->device_counters.sent_bytes - link->device_base.sent_bytes;
		counters.sent_packets =
			link->device_counters.sent_packets - link->device_base.sent_packets;
	}
	counters.received_bytes = link->device_counters.received_bytes;
	counters.received_packets = link->device_counters.received_packets;
	counters.shared = bottleneck != link;
	return counters;
}

static void queues_take_class(const struct nlmsghdr *message, void *context)
{
	htb_classes_add(context, message);
}

static int queues_dump_classes(struct links *links, struct link *link)
{
	union netlink_request request;
	struct tcmsg *header = netlink_begin(&request.header, RTM_GETTCLASS, 0, sizeof(*header));

	header->tcm_ifindex = (int)link->public.ifindex;
	return netlink_dump(links->netlink, &request.header, queues_take_class, &link->classes);
}

static uint64_t queues_read_speed_bps(const struct links *links, const struct link *link)
{
	struct ethtool_cmd command = {.cmd = ETHTOOL_GSET};
	struct ifreq request = {.ifr_data = (void *)&command};

	if (link->speed_origin != SPEED_OWN && link->speed_origin != SPEED_MEMBERS)
		return 0;
	memcpy(request.ifr_name, link->public.name, sizeof(request.ifr_name));
	blocking_begin();

	/* Any socket takes device ioctls. */
	const int result = ioctl(mnl_socket_get_fd(links->netlink->socket), SIOCETHTOOL, &request);

	blocking_end();
	if (result < 0)
		return 0;

	const uint32_t speed_mbps = (uint32_t)command.speed_hi << 16 | command.speed;

	/* Drivers say "unknown" with all ones, in 16 bits or in 32. */
	if (speed_mbps == UINT16_MAX || speed_mbps == UINT32_MAX)
		return 0;
	return speed_mbps * UINT64_C(1000000);
}

static uint64_t queues_link_speed_bps(const struct links *links, const struct link *link)
{
	for (int depth = 0; depth < LINK_DEPTH_MAX && queues_lower(links, link) != NULL; depth++)
		link = queues_lower(links, link);
	return link->speed_bps;
}

static void queues_set_bandwidth(const struct links *links, struct link *link)
{
	const uint64_t shaper_bps = queues_bottleneck(links, link)->shaper_bps;
	uint64_t bandwidth_bps = queues_link_speed_bps(links, link);
	enum bandwidth_source source = bandwidth_bps > 0 ? BANDWIDTH_LINK_SPEED : BANDWIDTH_UNKNOWN;

	if (shaper_bps > 0 && (bandwidth_bps == 0 || shaper_bps <= bandwidth_bps)) {
		bandwidth_bps = shaper_bps;
		source = BANDWIDTH_SHAPER;
	}
	link->changed |= bandwidth_bps != link->public.bandwidth_bps ||
			 source != link->public.bandwidth_source;
	link->public.bandwidth_bps = bandwidth_bps;
	link->public.bandwidth_source = source;
}

void queues_find_bandwidths(struct links *links, uint64_t now_us)
{
	const bool due = now_us >= links->poll_at_us;
	bool polls = false;

	for (size_t i = 0; i < links->count; i++) {
		struct link *link = &links->list[i];
		const bool polled = link->speed_origin == SPEED_MEMBERS;

		if (link->speed_stale || (polled && due))
			link->speed_bps = queues_read_speed_bps(links, link);
		link->speed_stale = false;
		polls |= polled;
	}
	for (size_t i = 0; i < links->count; i++)
		queues_set_bandwidth(links, &links->list[i]);
	if (!polls)
		links->poll_at_us = NEVER_US;
	else if (due || links->poll_at_us == NEVER_US)
		links->poll_at_us = now_us + POLL_US;
}

int queues_read_shapers(struct links *links)
{
	/*
	 * This dump also waits for the RTNL lock. The kernel reports a link or an address going
	 * before it removes their routes, and a dump of routes alone could overtake that.
	 */
	int error = queues_dump_qdiscs(links);
	bool has_classes = false;

	for (size_t i = 0; error == 0 && i < links->count; i++) {
		struct link *link = &links->list[i];

		if (link->shaper_stale && link->tree.has_htb) {
			error = queues_dump_classes(links, link);
			has_classes = true;
		}
	}
	if (error == 0 && has_classes)
		error = queues_dump_qdiscs(links);
	for (size_t i = 0; i < links->count; i++) {
		struct link *link = &links->list[i];

		if (error == 0 && link->shaper_stale) {
			link->shaper_bps = qdisc_tree_rate_bps(&link->tree);
			link->shaper_stale = false;
		}
		free(link->classes.list);
		link->classes = (struct htb_classes){0};
	}
	return error;
}
