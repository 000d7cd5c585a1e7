/* What the host has that bears on uplinks: default routes, addresses and byte counts. */
#include "kernel/uplink/survey.h"

#include <linux/if_addr.h>
#include <linux/nexthop.h>
#include <stdlib.h>
#include <string.h>

#define HOP_DEAD (RTNH_F_DEAD | RTNH_F_LINKDOWN)

static bool is_default_route(const struct nlmsghdr *message)
{
	const struct rtmsg *header = mnl_nlmsg_get_payload(message);

	return mnl_nlmsg_get_payload_len(message) >= sizeof(*header) &&
	       (header->rtm_family == AF_INET || header->rtm_family == AF_INET6) &&
	       header->rtm_dst_len == 0 && header->rtm_protocol != KERNEL_PROTOCOL;
}

bool survey_is_disturbed_by(const struct nlmsghdr *message)
{
	const uint16_t type = message->nlmsg_type;

	return (type != RTM_NEWROUTE && type != RTM_DELROUTE) || is_default_route(message);
}

/* An IPv4 route may have an IPv6 gateway, which then follows its family in RTA_VIA. */
static struct address gateway_of(const struct nlattr **attributes)
{
	struct {
		sa_family_t family;
		uint8_t bytes[16];
	} via;
	struct address gateway = attribute_address(attributes[RTA_GATEWAY]);

	attribute_copy(attributes[RTA_VIA], &via, sizeof(via));
	if (via.family == AF_INET6) {
		gateway.family = FAMILY_IPV6;
		memcpy(gateway.bytes, via.bytes, sizeof(via.bytes));
	}
	return gateway;
}

static void route_add(struct survey *survey, const struct default_route *route)
{
	ARRAY_APPEND(survey->routes, survey->route_count, *route);
}

static void hops_add(struct survey *survey, struct default_route route, const struct nlattr *hops)
{
	const char *bytes = mnl_attr_get_payload(hops);
	const size_t size = mnl_attr_get_payload_len(hops);
	struct rtnexthop hop;

	for (size_t offset = 0; offset + sizeof(hop) <= size;
	     offset += max_u64(hop.rtnh_len, sizeof(hop))) {
		const struct nlattr *attributes[RTA_VIA + 1] = {0};

		memcpy(&hop, bytes + offset, sizeof(hop));
		if (hop.rtnh_len > sizeof(hop))
			attributes_of_nest(hops, offset + sizeof(hop), attributes,
					   COUNT_OF(attributes));
		route.ifindex = (uint32_t)hop.rtnh_ifindex;
		route.gateway = gateway_of(attributes);
		route.dead = (hop.rtnh_flags & HOP_DEAD) != 0;
		route_add(survey, &route);
	}
}

static void route_take(const struct nlmsghdr *message, void *context)
{
	const struct rtmsg *header = mnl_nlmsg_get_payload(message);
	const struct nlattr *attributes[RTA_NH_ID + 1];

	if (!is_default_route(message) || header->rtm_type != RTN_UNICAST ||
	    header->rtm_protocol == UPLINK_PROTOCOL)
		return;
	attributes_of_message(message, sizeof(*header), attributes, COUNT_OF(attributes));

	const struct default_route route = {
		.family = header->rtm_family == AF_INET ? FAMILY_IPV4 : FAMILY_IPV6,
		.ifindex = attribute_u32(attributes[RTA_OIF]),
		.gateway = gateway_of(attributes),
		.source = attribute_address(attributes[RTA_PREFSRC]),
		.from = {attribute_address(attributes[RTA_SRC]), header->rtm_src_len},
		.table = attribute_u32(attributes[RTA_TABLE]),
		.metric = attribute_u32(attributes[RTA_PRIORITY]),
		.nexthop_id = attribute_u32(attributes[RTA_NH_ID]),
		.dead = (header->rtm_flags & HOP_DEAD) != 0,
	};

	if (attributes[RTA_MULTIPATH] != NULL)
		hops_add(context, route, attributes[RTA_MULTIPATH]);
	else
		route_add(context, &route);
}

static void nexthop_take(const struct nlmsghdr *message, void *context)
{
	struct default_route *route = context;
	const struct nlattr *attributes[NHA_GATEWAY + 1];

	attributes_of_message(message, sizeof(struct nhmsg), attributes, COUNT_OF(attributes));
	route->ifindex = attribute_u32(attributes[NHA_OIF]);
	route->gateway = attribute_address(attributes[NHA_GATEWAY]);
}

/* With nexthop_compat_mode 0, a route names only its nexthop object. */
static void route_resolve(struct default_route *route, struct netlink *netlink)
{
	union netlink_request request;

	netlink_begin(&request.header, RTM_GETNEXTHOP, 0, sizeof(struct nhmsg));
	mnl_attr_put_u32(&request.header, NHA_ID, route->nexthop_id);
	netlink_ask(netlink, &request.header, nexthop_take, route);
}

static void address_take(const struct nlmsghdr *message, void *context)
{
	struct survey *survey = context;
	const struct ifaddrmsg *header = mnl_nlmsg_get_payload(message);
	const struct nlattr *attributes[IFA_LOCAL + 1];

	if (mnl_nlmsg_get_payload_len(message) < sizeof(*header) ||
	    header->ifa_scope != RT_SCOPE_UNIVERSE || header->ifa_flags & IFA_F_TENTATIVE)
		return;
	attributes_of_message(message, sizeof(*header), attributes, COUNT_OF(attributes));

	struct host_address address = {.ifindex = header->ifa_index,
				       .local = attribute_address(attributes[IFA_LOCAL]),
				       .peer = attribute_address(attributes[IFA_ADDRESS]),
				       .length = header->ifa_prefixlen};

	if (address.local.family == FAMILY_NONE)
		address.local = address.peer;
	if (address_equal(&address.local, &address.peer))
		address.peer = (struct address){0};
	if (address.local.family == FAMILY_NONE)
		return;
	ARRAY_APPEND(survey->addresses, survey->address_count, address);
}

int survey_load(struct survey *survey, struct netlink *netlink)
{
	struct survey fresh = {0};
	union netlink_request request;

	netlink_begin(&request.header, RTM_GETROUTE, 0, sizeof(struct rtmsg));

	int error = netlink_dump(netlink, &request.header, route_take, &fresh);

	netlink_begin(&request.header, RTM_GETADDR, 0, sizeof(struct ifaddrmsg));
	if (error == 0)
		error = netlink_dump(netlink, &request.header, address_take, &fresh);
	for (size_t i = 0; i < fresh.route_count; i++)
		if (fresh.routes[i].ifindex == 0 && fresh.routes[i].nexthop_id != 0)
			route_resolve(&fresh.routes[i], netlink);
	survey_free(error == 0 ? survey : &fresh);
	if (error == 0)
		*survey = fresh;
	return error;
}

void survey_free(struct survey *survey)
{
	free(survey->routes);
	free(survey->addresses);
	*survey = (struct survey){0};
}

static uint64_t route_rank(const struct default_route *route)
{
	return (uint64_t)(route->table != RT_TABLE_MAIN) << 33 | (uint64_t)route->dead << 32 |
	       route->metric;
}

const struct default_route *survey_route(const struct survey *survey, uint32_t ifindex,
					 uint8_t family)
{
	const struct default_route *best = NULL;

	for (size_t i = 0; i < survey->route_count; i++) {
		const struct default_route *route = &survey->routes[i];

		if (route->family == family && (ifindex == 0 || route->ifindex == ifindex) &&
		    (best == NULL || route_rank(route) < route_rank(best)))
			best = route;
	}
	return best;
}

static void bytes_take(const struct nlmsghdr *message, void *context)
{
	uint64_t *bytes = context;
	const struct nlattr *attributes[IFLA_STATS_LINK_64 + 1];
	struct rtnl_link_stats64 stats;

	attributes_of_message(message, sizeof(struct if_stats_msg), attributes,
			      COUNT_OF(attributes));
	attribute_copy(attributes[IFLA_STATS_LINK_64], &stats, sizeof(stats));
	bytes[DOWNLOAD] = stats.rx_bytes;
	bytes[UPLOAD] = stats.tx_bytes;
}

int link_read_bytes(struct netlink *netlink, uint32_t ifindex, uint64_t bytes[DIRECTIONS])
{
	union netlink_request request;
	struct if_stats_msg *header =
		netlink_begin(&request.header, RTM_GETSTATS, 0, sizeof(*header));

	header->ifindex = ifindex;
	header->filter_mask = IFLA_STATS_FILTER_BIT(IFLA_STATS_LINK_64);
	return netlink_ask(netlink, &request.header, bytes_take, bytes);
}
