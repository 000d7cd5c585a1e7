/* Where the kernel really sends a packet. */
#include "kernel/host/lookup.h"

static void lookup_take(const struct nlmsghdr *message, void *route)
{
	route_message_read(route, message);
}

static struct lookup lookup_own(const struct fib *fib, const struct address *address)
{
	struct route_message route = {0};
	union netlink_request request;
	struct rtmsg *header = netlink_begin(&request.header, RTM_GETROUTE, 0, sizeof(*header));

	header->rtm_family = socket_family(address->family);
	header->rtm_dst_len = prefix_of_host(address).length;
	header->rtm_flags =
		RTM_F_FIB_MATCH | (address->family == FAMILY_IPV4 ? RTM_F_LOOKUP_TABLE : 0);
	attribute_put_address(&request.header, RTA_DST, address);
	if (netlink_ask(fib->netlink, &request.header, lookup_take, &route) != 0)
		return (struct lookup){.text = text_format("no route: %s", fib->netlink->reason)};
	return (struct lookup){
		.ours = route.protocol == KERNEL_PROTOCOL,
		.forwards = (route.type == RTN_UNICAST && !route.dead) || route.type == RTN_LOCAL,
		.text = route.type != RTN_UNSPEC ? route_text(fib->links, &route)
						 : (struct phrase){""},
	};
}

struct lookup lookup_address(const struct host *host, const struct address *address)
{
	const struct prefix whole = prefix_of_host(address);
	const struct route *ours = routes_covering(host->fib, &whole);
	const struct shadow shadow =
		ours != NULL ? shadow_over(&host->foreign, &ours->key.prefix, &whole)
			     : (struct shadow){0};
	struct lookup lookup = lookup_own(host->fib, address);

	if (shadow.kind == SHADOW_RULE)
		return (struct lookup){.text = text_format("rule %u discards it", shadow.priority)};
	/* The kernel answers with an error for a route that discards, so use the snapshot. */
	if ((shadow.kind == SHADOW_ROUTE || shadow.kind == SHADOW_INSIDE) &&
	    (lookup.ours || !lookup.forwards))
		return (struct lookup){
			.forwards = shadow.route.type == RTN_UNICAST && !shadow.route.dead,
			.text = route_text(host->fib->links, &shadow.route),
		};
	if (lookup.ours && fib_reserves(host->fib, &whole))
		lookup.ours = false;
	return lookup;
}
