/*
 * The links and their addresses, kept current from notifications.
 *
 * libnl decodes the messages. Its caches are not used: they keep kilobytes for each link, and miss
 * changes that are undone between two reads.
 */
#include "kernel/links.h"

#include <linux/if_arp.h>
#include <netlink/msg.h>
#include <netlink/route/addr.h>
#include <netlink/route/link.h>
#include <stdlib.h>
#include <string.h>

#include "kernel/sysctls.h"

#define FLAGS_UP (IFF_UP | IFF_LOWER_UP | IFF_RUNNING)
#define FLAGS_TUNNEL (IFF_POINTOPOINT | IFF_NOARP)

static void link_free(struct link *link)
{
	free(link->addresses);
	free(link->classes.list);
}

void links_free(struct links *links)
{
	for (size_t i = 0; i < links->count; i++)
		link_free(&links->list[i]);
	free(links->list);
	free(links->removed);
}

/* The index of the link in the sorted list, or where it would be inserted. */
static size_t links_position(const struct links *links, uint32_t ifindex)
{
	size_t low = 0;

	for (size_t high = links->count; low < high;) {
		const size_t middle = (low + high) / 2;

		if (links->list[middle].public.ifindex < ifindex)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

struct link *links_find(const struct links *links, uint32_t ifindex)
{
	const size_t i = links_position(links, ifindex);

	return i < links->count && links->list[i].public.ifindex == ifindex ? &links->list[i]
									    : NULL;
}

const char *links_name(const struct links *links, uint32_t ifindex)
{
	const struct link *link = links_find(links, ifindex);

	return link != NULL ? link->public.name : "?";
}

static struct link *links_add(struct links *links, uint32_t ifindex)
{
	const size_t i = links_position(links, ifindex);

	links->list = array_extend(links->list, links->count, sizeof(*links->list));
	memmove(&links->list[i + 1], &links->list[i], (links->count++ - i) * sizeof(*links->list));
	links->list[i] = (struct link){.public.ifindex = ifindex};
	return &links->list[i];
}

static void links_remove(struct links *links, struct link *link)
{
	ARRAY_APPEND(links->removed, links->removed_count, link->public.ifindex);
	links->disturbed = true;
	link_free(link);
	links->count--;
	memmove(link, link + 1, (size_t)(links->list + links->count - link) * sizeof(*link));
}

static enum speed_origin speed_origin_of(const char *kind)
{
	static const struct {
		const char *kind;
		enum speed_origin origin;
	} kinds[] = {
		{"bond", SPEED_MEMBERS}, {"team", SPEED_MEMBERS},  {"dsa", SPEED_OWN},
		{"vlan", SPEED_LOWER},	 {"macvlan", SPEED_LOWER}, {"ipvlan", SPEED_LOWER},
	};

	if (kind == NULL)
		return SPEED_OWN;
	for (size_t i = 0; i < COUNT_OF(kinds); i++)
		if (strcmp(kinds[i].kind, kind) == 0)
			return kinds[i].origin;
	return SPEED_NONE;
}

/* ipip carries only IPv4, and PPP only what its peer has agreed to. */
static bool tunnel_carries_ipv6(const char *name, unsigned type)
{
	return type != ARPHRD_TUNNEL && type != ARPHRD_PPP &&
	       sysctl_read(sysctl_link_path("ipv6", name, "disable_ipv6").text) == 0;
}

static void link_update(struct links *links, struct link *link, struct rtnl_link *update)
{
	struct kernel_link *public = &link->public;
	const unsigned flags = rtnl_link_get_flags(update);
	const unsigned type = rtnl_link_get_arptype(update);
	const char *name = rtnl_link_get_name(update);
	const bool up = (flags & FLAGS_UP) == FLAGS_UP;
	const bool multicast = (flags & IFF_MULTICAST) != 0;
	const uint32_t mtu = rtnl_link_get_mtu(update);
	int32_t namespace;

	if (name != NULL && strcmp(name, public->name) != 0) {
		snprintf(public->name, sizeof(public->name), "%s", name);
		link->changed = true;
	}
	if (up != public->up || multicast != public->multicast || mtu != public->mtu) {
		link->changed = true;
		link->shaper_stale = true;
		links->disturbed = true;
	}
	public->up = up;
	public->multicast = multicast;
	public->mtu = mtu;
	public->loopback = (flags & IFF_LOOPBACK) != 0;
	link->ignores_gateway =
		(flags & FLAGS_TUNNEL) == FLAGS_TUNNEL && tunnel_carries_ipv6(public->name, type);
	link->speed_origin = speed_origin_of(rtnl_link_get_type(update));
	public->physical = rtnl_link_get_type(update) == NULL;
	/* Always, as renegotiation can end before a carrier change is reported. */
	link->speed_stale = true;
	link->lower_ifindex = rtnl_link_get_link_netnsid(update, &namespace) == 0
				      ? 0
				      : (uint32_t)rtnl_link_get_link(update);
	link->seen = true;
}

static void links_take_link(struct nl_object *object, void *context)
{
	struct links *links = context;
	struct rtnl_link *update = (struct rtnl_link *)object;
	const uint32_t ifindex = (uint32_t)rtnl_link_get_ifindex(update);
	struct link *link = links_find(links, ifindex);
	const bool is_new = nl_object_get_msgtype(object) == RTM_NEWLINK;

	/* Wireless events also arrive as RTM_NEWLINK, but without the attributes of a link. */
	if (is_new && rtnl_link_get_mtu(update) == 0)
		return;
	if (is_new)
		link_update(links, link != NULL ? link : links_add(links, ifindex), update);
	else if (link != NULL)
		links_remove(links, link);
}

static struct address address_from_libnl(const struct nl_addr *from)
{
	if (from == NULL)
		return (struct address){0};
	return address_from_bytes(nl_addr_get_binary_addr(from), nl_addr_get_len(from));
}

/* Neighbours identify us by our link-local address, so keep the current one while it exists. */
static void link_addresses_changed(struct links *links, struct link *link)
{
	struct address chosen = {0};

	for (size_t i = 0; i < link->address_count; i++) {
		const struct address *local = &link->addresses[i].local;

		if (address_is_link_local(local) &&
		    (chosen.family == FAMILY_NONE ||
		     address_equal(local, &link->public.link_local)))
			chosen = *local;
	}
	link->public.link_local = chosen;
	link->changed = true;
	links->disturbed = true;
}

static void link_remove_address(struct links *links, struct link *link, size_t index)
{
	link->address_count--;
	memmove(&link->addresses[index], &link->addresses[index + 1],
		(link->address_count - index) * sizeof(*link->addresses));
	link_addresses_changed(links, link);
}

static void links_take_address(struct nl_object *object, void *context)
{
	struct links *links = context;
	struct rtnl_addr *update = (struct rtnl_addr *)object;
	const struct address local = address_from_libnl(rtnl_addr_get_local(update));
	const struct address peer = address_from_libnl(rtnl_addr_get_peer(update));
	const struct link_address address = {
		.ifindex = (uint32_t)rtnl_addr_get_ifindex(update),
		.local = local,
		.peer = peer,
		.subnet = prefix_of(peer.family != FAMILY_NONE ? &peer : &local,
				    (uint8_t)rtnl_addr_get_prefixlen(update)),
		.global = rtnl_addr_get_scope(update) == RT_SCOPE_UNIVERSE,
		.seen = true,
	};
	struct link *link = links_find(links, address.ifindex);
	const bool usable = nl_object_get_msgtype(object) == RTM_NEWADDR &&
			    !(rtnl_addr_get_flags(update) & (IFA_F_TENTATIVE | IFA_F_DADFAILED));

	if (link == NULL || local.family == FAMILY_NONE)
		return;
	for (size_t i = 0; i < link->address_count; i++) {
		struct link_address *known = &link->addresses[i];

		/* IPv4 allows one address twice, with different subnets. */
		if (!address_equal(&known->local, &local) ||
		    (local.family == FAMILY_IPV4 && !prefix_equal(&known->subnet, &address.subnet)))
			continue;
		*known = address;
		if (!usable)
			link_remove_address(links, link, i);
		return;
	}
	if (!usable)
		return;
	ARRAY_APPEND(link->addresses, link->address_count, address);
	link_addresses_changed(links, link);
}

static void links_decode(struct links *links, const struct nlmsghdr *message,
			 void (*take)(struct nl_object *, void *))
{
	struct nl_msg *copy = nlmsg_convert((struct nlmsghdr *)message);
	int error = -NLE_NOMEM;

	if (copy != NULL) {
		nlmsg_set_proto(copy, NETLINK_ROUTE);
		error = nl_msg_parse(copy, take, links);
		nlmsg_free(copy);
	}
	if (error < 0)
		reporter_warn(links->reporter, &links->unreadable, "kernel-read",
			      "libnl cannot read a message about a link: %s", nl_geterror(error));
}

void links_notice(const struct nlmsghdr *message, void *context)
{
	struct links *links = context;
	const uint16_t type = message->nlmsg_type;
	const uint8_t family =
		((const struct rtgenmsg *)mnl_nlmsg_get_payload(message))->rtgen_family;
	struct link *shaped = links_find(links, qdisc_ifindex(message));

	if (shaped != NULL)
		shaped->shaper_stale = true;
	/* A bridge reports its ports with the same message types, but in its own family. */
	if ((type == RTM_NEWLINK || type == RTM_DELLINK) && family == AF_UNSPEC)
		links_decode(links, message, links_take_link);
	if ((type == RTM_NEWADDR || type == RTM_DELADDR) &&
	    (family == AF_INET || family == AF_INET6))
		links_decode(links, message, links_take_address);
}

int links_load(struct links *links)
{
	for (size_t i = 0; i < links->count; i++) {
		struct link *link = &links->list[i];

		link->seen = false;
		link->shaper_stale = true;
		for (size_t k = 0; k < link->address_count; k++)
			link->addresses[k].seen = false;
	}
	links->disturbed = true;

	int error = netlink_dump_all(links->netlink, RTM_GETLINK, sizeof(struct ifinfomsg),
				     links_notice, links);

	if (error == 0)
		error = netlink_dump_all(links->netlink, RTM_GETADDR, sizeof(struct ifaddrmsg),
					 links_notice, links);
	if (error != 0)
		return error;
	for (size_t i = links->count; i-- > 0;) {
		struct link *link = &links->list[i];

		for (size_t k = link->address_count; k-- > 0;)
			if (!link->addresses[k].seen)
				link_remove_address(links, link, k);
		if (!link->seen)
			links_remove(links, link);
	}
	return 0;
}

void links_report(struct links *links)
{
	const struct reporter *reporter = links->reporter;

	for (size_t i = 0; i < links->removed_count; i++)
		reporter->ops.link_removed(reporter->context, links->removed[i]);
	links->removed_count = 0;
	for (size_t i = 0; i < links->count; i++) {
		struct link *link = &links->list[i];

		if (link->changed) {
			link->changed = false;
			reporter->ops.link_changed(reporter->context, &link->public);
		}
	}
}

const struct link_address *links_next_global(const struct links *links,
					     const struct link_address *previous)
{
	size_t i = previous != NULL ? links_position(links, previous->ifindex) : 0;
	size_t k = previous != NULL ? (size_t)(previous - links->list[i].addresses) + 1 : 0;

	for (; i < links->count; i++, k = 0)
		for (; k < links->list[i].address_count; k++)
			if (links->list[i].addresses[k].global)
				return &links->list[i].addresses[k];
	return NULL;
}

const struct link *links_named(const struct links *links, const char *name)
{
	for (size_t i = 0; i < links->count; i++)
		if (strcmp(links->list[i].public.name, name) == 0)
			return &links->list[i];
	return NULL;
}

bool links_have_address(const struct links *links, const struct address *address)
{
	for (size_t i = 0; i < links->count; i++)
		for (size_t k = 0; k < links->list[i].address_count; k++)
			if (address_equal(&links->list[i].addresses[k].local, address))
				return true;
	return false;
}

bool link_source_address(const struct link *link, const struct address *remote,
			 struct address *local)
{
	const struct prefix host = prefix_of_host(remote);

	if (address_is_link_local(remote)) {
		*local = link->public.link_local;
		return local->family != FAMILY_NONE;
	}
	*local = (struct address){0};
	for (size_t i = 0; i < link->address_count; i++) {
		const struct link_address *own = &link->addresses[i];

		if (prefix_covers(&own->subnet, &host)) {
			*local = own->local;
			break;
		}
		if (local->family == FAMILY_NONE && own->local.family == remote->family &&
		    !address_is_link_local(&own->local))
			*local = own->local;
	}
	return local->family != FAMILY_NONE;
}
