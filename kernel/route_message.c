/* Reads and builds the kernel's messages about routes. */
#include "kernel/route_message.h"

#include <string.h>

#include "kernel/kernel.h"

/* RTA_VIA: an IPv6 gateway of an IPv4 route. */
struct via {
	sa_family_t family;
	uint8_t bytes[16];
};

static struct address gateway_of(const struct nlattr *const *attributes)
{
	struct via via;
	struct address gateway = {.family = FAMILY_IPV6};

	attribute_copy(attributes[RTA_VIA], &via, sizeof(via));
	if (via.family != AF_INET6)
		return attribute_address(attributes[RTA_GATEWAY]);
	memcpy(gateway.bytes, via.bytes, sizeof(via.bytes));
	return gateway;
}

/* 0 with carrier, 1 without, and 2 if the kernel knows not to use it. */
static int hop_deadness(uint8_t flags)
{
	return flags & RTNH_F_DEAD ? 2 : (flags & RTNH_F_LINKDOWN) != 0;
}

bool route_message_next_hop(const struct nlmsghdr *message, size_t *cursor, struct route_hop *hop)
{
	const struct rtmsg *header = mnl_nlmsg_get_payload(message);
	const struct nlattr *attributes[RTA_VIA + 1];
	struct rtnexthop next;

	attributes_of_message(message, sizeof(*header), attributes, COUNT_OF(attributes));
	if (attributes[RTA_MULTIPATH] == NULL) {
		*hop = (struct route_hop){attribute_u32(attributes[RTA_OIF]),
					  gateway_of(attributes), (uint8_t)header->rtm_flags};
		return (*cursor)++ == 0;
	}

	const char *bytes = mnl_attr_get_payload(attributes[RTA_MULTIPATH]);
	const size_t size = mnl_attr_get_payload_len(attributes[RTA_MULTIPATH]);

	if (*cursor + sizeof(next) > size)
		return false;
	memcpy(&next, bytes + *cursor, sizeof(next));
	attributes_of_bytes(bytes, min_u64(size, *cursor + next.rtnh_len), *cursor + sizeof(next),
			    attributes, COUNT_OF(attributes));
	*hop = (struct route_hop){(uint32_t)next.rtnh_ifindex, gateway_of(attributes),
				  next.rtnh_flags};
	*cursor += max_u64(next.rtnh_len, sizeof(next));
	return true;
}

bool route_message_read(struct route_message *route, const struct nlmsghdr *message)
{
	const struct rtmsg *header = mnl_nlmsg_get_payload(message);
	const struct nlattr *attributes[RTA_NH_ID + 1];

	if ((message->nlmsg_type != RTM_NEWROUTE && message->nlmsg_type != RTM_DELROUTE) ||
	    mnl_nlmsg_get_payload_len(message) < sizeof(*header) ||
	    (header->rtm_family != AF_INET && header->rtm_family != AF_INET6) ||
	    header->rtm_tos != 0 || header->rtm_flags & RTM_F_CLONED)
		return false;
	attributes_of_message(message, sizeof(*header), attributes, COUNT_OF(attributes));

	const bool multipath = attributes[RTA_MULTIPATH] != NULL;
	struct route_hop hop = {attribute_u32(attributes[RTA_OIF]), gateway_of(attributes),
				multipath ? RTNH_F_DEAD : (uint8_t)header->rtm_flags};
	struct route_hop next;

	for (size_t cursor = 0; multipath && route_message_next_hop(message, &cursor, &next);)
		if (hop_deadness(next.flags) < hop_deadness(hop.flags))
			hop = next;
	*route = (struct route_message){
		.slot.prefix = {attribute_address(attributes[RTA_DST]), header->rtm_dst_len},
		.slot.table = attributes[RTA_TABLE] != NULL ? attribute_u32(attributes[RTA_TABLE])
							    : header->rtm_table,
		.slot.metric = attribute_u32(attributes[RTA_PRIORITY]),
		.from = {attribute_address(attributes[RTA_SRC]), header->rtm_src_len},
		.protocol = header->rtm_protocol,
		.type = header->rtm_type,
		.group_id = attribute_u32(attributes[RTA_NH_ID]),
		.ifindex = attribute_u32(attributes[RTA_OIF]),
		.source = attribute_address(attributes[RTA_PREFSRC]),
		.mtu = attribute_u32(nest_attribute(attributes[RTA_METRICS], RTAX_MTU)),
		.has_gateway = attributes[RTA_GATEWAY] != NULL || attributes[RTA_VIA] != NULL,
		.multipath = multipath,
		.hop = hop,
		.dead = hop_deadness(hop.flags) > 0,
		.ignored = hop_deadness(hop.flags) > 1,
	};
	/* A default route has no RTA_DST. */
	route->slot.prefix.address.family =
		header->rtm_family == AF_INET ? FAMILY_IPV4 : FAMILY_IPV6;
	return prefix_is_valid(&route->slot.prefix);
}

bool route_message_parse(struct route_message *route, const struct nlmsghdr *message)
{
	return route_message_read(route, message) && route->from.length == 0;
}

struct route_dump {
	uint8_t family;
	uint8_t protocol;
	route_handler *handler;
	void *context;
};

/* Filters again: old kernels ignore the protocol, and one without IPv6 dumps all other families. */
static void route_dump_take(const struct nlmsghdr *message, void *context)
{
	const struct route_dump *dump = context;
	struct route_message route;

	if (route_message_parse(&route, message) &&
	    socket_family(route.slot.prefix.address.family) == dump->family &&
	    (dump->protocol == 0 || route.protocol == dump->protocol))
		dump->handler(&route, dump->context);
}

int route_dump(struct netlink *netlink, uint8_t protocol, route_handler *handler, void *context)
{
	static const uint8_t families[] = {AF_INET, AF_INET6};
	struct route_dump dump = {.protocol = protocol, .handler = handler, .context = context};
	int error = 0;

	for (size_t i = 0; error == 0 && i < COUNT_OF(families); i++) {
		union netlink_request request;
		struct rtmsg *header =
			netlink_begin(&request.header, RTM_GETROUTE, 0, sizeof(*header));

		header->rtm_family = dump.family = families[i];
		header->rtm_protocol = dump.protocol;
		error = netlink_dump(netlink, &request.header, route_dump_take, &dump);
	}
	return error;
}

static struct rtmsg *route_message_begin(struct nlmsghdr *message, uint16_t type, uint16_t flags,
					 const struct route_slot *slot)
{
	struct rtmsg *header = netlink_begin(message, type, flags, sizeof(*header));

	header->rtm_family = socket_family(slot->prefix.address.family);
	header->rtm_dst_len = slot->prefix.length;
	header->rtm_protocol = KERNEL_PROTOCOL;
	attribute_put_address(message, RTA_DST, &slot->prefix.address);
	mnl_attr_put_u32(message, RTA_TABLE, slot->table);
	mnl_attr_put_u32(message, RTA_PRIORITY, slot->metric);
	return header;
}

static void route_message_put_gateway(struct nlmsghdr *message, uint8_t family,
				      const struct address *gateway)
{
	struct via via = {.family = AF_INET6};

	memcpy(via.bytes, gateway->bytes, sizeof(via.bytes));
	if (gateway->family == family)
		attribute_put_address(message, RTA_GATEWAY, gateway);
	else if (gateway->family != FAMILY_NONE)
		mnl_attr_put(message, RTA_VIA, sizeof(via), &via);
}

static void route_message_put_hops(struct nlmsghdr *message, uint8_t family,
				   const struct route_target *target)
{
	struct nlattr *nest = mnl_attr_nest_start(message, RTA_MULTIPATH);

	/* Its contents are not attributes, so it must not be flagged as a nest. */
	nest->nla_type = RTA_MULTIPATH;
	for (const struct nexthop *hop = target->hops; hop < target->hops + target->hop_count;
	     hop++) {
		struct rtnexthop *header = mnl_nlmsg_put_extra_header(message, sizeof(*header));

		header->rtnh_ifindex = (int)hop->ifindex;
		header->rtnh_hops = (uint8_t)(hop->weight - 1);
		/* The neighbour is on this link, even if in none of its subnets. */
		header->rtnh_flags = address_is_link_local(&hop->gateway) ? 0 : RTNH_F_ONLINK;
		route_message_put_gateway(message, family, &hop->gateway);
		header->rtnh_len =
			(uint16_t)((char *)mnl_nlmsg_get_payload_tail(message) - (char *)header);
	}
	mnl_attr_nest_end(message, nest);
}

/* Older kernels apply a route's MTU to forwarded packets only if it is locked. */
static void route_message_put_mtu(struct nlmsghdr *message, uint32_t mtu)
{
	struct nlattr *metrics = mnl_attr_nest_start(message, RTA_METRICS);

	if (mtu != 0) {
		mnl_attr_put_u32(message, RTAX_LOCK, 1 << RTAX_MTU);
		mnl_attr_put_u32(message, RTAX_MTU, mtu);
	}
	mnl_attr_nest_end(message, metrics);
}

void route_message_write(struct nlmsghdr *message, const struct route_slot *slot,
			 const struct route_target *target, bool replace)
{
	const uint8_t family = slot->prefix.address.family;
	const struct route_message route = {
		.slot = *slot,
		.type = target->group_id != 0 || target->hop_count > 0 ? RTN_UNICAST
								       : RTN_UNREACHABLE,
		.group_id = target->group_id,
		.source = target->source,
	};

	route_message_copy(message, &route, replace);
	if (target->group_id == 0 && target->hop_count > 0)
		route_message_put_hops(message, family, target);
	/* An IPv4 route that names no metrics gets those of any other route on its group. */
	if (target->mtu != 0 || (target->group_id != 0 && family == FAMILY_IPV4))
		route_message_put_mtu(message, target->mtu);
}

void route_message_copy(struct nlmsghdr *message, const struct route_message *route, bool replace)
{
	const uint16_t flags = NLM_F_CREATE | (replace ? NLM_F_REPLACE : NLM_F_EXCL);
	struct rtmsg *header = route_message_begin(message, RTM_NEWROUTE, flags, &route->slot);

	header->rtm_type = route->type;
	if (route->group_id != 0) {
		mnl_attr_put_u32(message, RTA_NH_ID, route->group_id);
	} else if (route->hop.ifindex != 0) {
		header->rtm_flags = route->hop.flags & RTNH_F_ONLINK;
		mnl_attr_put_u32(message, RTA_OIF, route->hop.ifindex);
		route_message_put_gateway(message, route->slot.prefix.address.family,
					  &route->hop.gateway);
	}
	if (route->source.family != FAMILY_NONE)
		attribute_put_address(message, RTA_PREFSRC, &route->source);
}

void route_message_delete(struct nlmsghdr *message, const struct route_slot *slot,
			  const struct route_target *target)
{
	/* For IPv4, this scope matches a route of any scope. */
	route_message_begin(message, RTM_DELROUTE, 0, slot)->rtm_scope = RT_SCOPE_NOWHERE;
	if (target != NULL && target->hop_count > 0)
		route_message_put_hops(message, slot->prefix.address.family, target);
}

void weights_narrow(struct nexthop *hops, size_t count)
{
	uint64_t largest = NARROW_WEIGHT_MAX;

	for (size_t i = 0; i < count; i++)
		largest = max_u64(largest, hops[i].weight);
	for (size_t i = 0; i < count; i++) {
		const uint64_t scaled = (uint64_t)hops[i].weight * NARROW_WEIGHT_MAX;

		hops[i].weight = (uint16_t)max_u64(1, (scaled + largest / 2) / largest);
	}
}
