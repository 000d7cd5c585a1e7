/* The remote endpoints of the tunnels that we route over. */
#include "kernel/host/tunnels.h"

#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>

/* After netinet/in.h, whose types they would otherwise define again. */
#include <linux/genetlink.h>
#include <linux/if_tunnel.h>
#include <linux/neighbour.h>
#include <linux/wireguard.h>

struct device {
	uint32_t ifindex;
	uint32_t routing_ifindex;
	const struct tunnel_kind *kind;
};

struct tunnel_scan {
	const struct links *links;
	struct tunnels found;
	struct device *devices; /* whose endpoints need another request */
	size_t device_count;
	const struct device *device;
};

static void scan_add(struct tunnel_scan *scan, uint32_t ifindex, struct address address)
{
	struct tunnels *found = &scan->found;
	const struct prefix host = prefix_of_host(&address);

	if (address.family == FAMILY_NONE || !prefix_is_routable(&host))
		return;
	for (size_t i = found->count; i-- > 0 && found->ends[i].ifindex == ifindex;)
		if (address_equal(&found->ends[i].address, &address))
			return;
	ARRAY_APPEND(found->ends, found->count,
		     (struct tunnel_end){.ifindex = ifindex, .address = address});
}

static void vxlan_take_entry(const struct nlmsghdr *message, void *context)
{
	struct tunnel_scan *scan = context;
	const struct ndmsg *header = mnl_nlmsg_get_payload(message);

	if ((uint32_t)header->ndm_ifindex == scan->device->ifindex)
		scan_add(scan, scan->device->routing_ifindex,
			 attribute_address(message_attribute(message, sizeof(*header), NDA_DST)));
}

/* The forwarding database of a vxlan device also lists its default `remote`. */
static void vxlan_read(struct tunnel_scan *scan)
{
	union netlink_request request;
	struct ndmsg *header = netlink_begin(&request.header, RTM_GETNEIGH, 0, sizeof(*header));

	header->ndm_family = AF_BRIDGE;
	header->ndm_ifindex = (int)scan->device->ifindex;
	netlink_dump(scan->links->netlink, &request.header, vxlan_take_entry, scan);
}

static struct address wireguard_endpoint(const struct nlattr *peer)
{
	union {
		struct sockaddr_in ipv4;
		struct sockaddr_in6 ipv6;
	} endpoint;

	attribute_copy(nest_attribute(peer, WGPEER_A_ENDPOINT), &endpoint, sizeof(endpoint));
	if (endpoint.ipv4.sin_family == AF_INET)
		return address_from_bytes(&endpoint.ipv4.sin_addr, sizeof(struct in_addr));
	if (endpoint.ipv6.sin6_family == AF_INET6)
		return address_from_bytes(&endpoint.ipv6.sin6_addr, sizeof(struct in6_addr));
	return (struct address){0};
}

static void wireguard_take_device(const struct nlmsghdr *message, void *context)
{
	struct tunnel_scan *scan = context;
	const struct nlattr *peers = message_attribute(message, GENL_HDRLEN, WGDEVICE_A_PEERS);

	for (const struct nlattr *peer = NULL; (peer = nest_next(peers, peer)) != NULL;)
		scan_add(scan, scan->device->routing_ifindex, wireguard_endpoint(peer));
	/* The answer includes the device's keys, which we have no use for. */
	explicit_bzero(mnl_nlmsg_get_payload(message), mnl_nlmsg_get_payload_len(message));
}

static void wireguard_take_family(const struct nlmsghdr *message, void *context)
{
	attribute_copy(message_attribute(message, GENL_HDRLEN, CTRL_ATTR_FAMILY_ID), context,
		       sizeof(uint16_t));
}

static void wireguard_read(struct tunnel_scan *scan)
{
	struct netlink generic = {.bus = NETLINK_GENERIC};
	union netlink_request request;
	struct genlmsghdr *header = netlink_begin(&request.header, GENL_ID_CTRL, 0, GENL_HDRLEN);
	uint16_t family = 0;

	header->cmd = CTRL_CMD_GETFAMILY;
	mnl_attr_put_strz(&request.header, CTRL_ATTR_FAMILY_NAME, WG_GENL_NAME);
	if (netlink_open(&generic) == 0 &&
	    netlink_ask(&generic, &request.header, wireguard_take_family, &family) == 0) {
		header = netlink_begin(&request.header, family, 0, GENL_HDRLEN);
		*header = (struct genlmsghdr){.cmd = WG_CMD_GET_DEVICE, .version = WG_GENL_VERSION};
		mnl_attr_put_u32(&request.header, WGDEVICE_A_IFINDEX, scan->device->ifindex);
		netlink_dump(&generic, &request.header, wireguard_take_device, scan);
	}
	netlink_close(&generic);
}

static const struct tunnel_kind {
	const char *name;
	uint16_t remotes[2]; /* attributes of its settings */
	void (*read)(struct tunnel_scan *scan);
} kinds[] = {
	{"vxlan", .read = vxlan_read},
	{"wireguard", .read = wireguard_read},
	{"geneve", .remotes = {IFLA_GENEVE_REMOTE, IFLA_GENEVE_REMOTE6}},
	{"gre", .remotes = {IFLA_GRE_REMOTE}},
	{"gretap", .remotes = {IFLA_GRE_REMOTE}},
	{"ip6gre", .remotes = {IFLA_GRE_REMOTE}},
	{"ip6gretap", .remotes = {IFLA_GRE_REMOTE}},
	{"ipip", .remotes = {IFLA_IPTUN_REMOTE}},
	{"sit", .remotes = {IFLA_IPTUN_REMOTE}},
	{"ip6tnl", .remotes = {IFLA_IPTUN_REMOTE}},
	{"vti", .remotes = {IFLA_VTI_REMOTE}},
	{"vti6", .remotes = {IFLA_VTI_REMOTE}},
};

static const struct tunnel_kind *kind_named(const struct nlattr *name)
{
	for (size_t i = 0; i < COUNT_OF(kinds); i++)
		if (attribute_is(name, kinds[i].name))
			return &kinds[i];
	return NULL;
}

static void scan_take_link(const struct nlmsghdr *message, void *context)
{
	struct tunnel_scan *scan = context;
	const struct ifinfomsg *header = mnl_nlmsg_get_payload(message);
	const struct nlattr *info = message_attribute(message, sizeof(*header), IFLA_LINKINFO);
	const struct nlattr *settings = nest_attribute(info, IFLA_INFO_DATA);
	const struct tunnel_kind *kind = kind_named(nest_attribute(info, IFLA_INFO_KIND));
	const struct link *link = links_find(scan->links, (uint32_t)header->ifi_index);

	if (link != NULL && !link->routing)
		link = links_find(scan->links, attribute_u32(message_attribute(
						       message, sizeof(*header), IFLA_MASTER)));
	/* Our routes cannot touch a tunnel that runs through another namespace. */
	if (kind == NULL || link == NULL || !link->routing ||
	    message_attribute(message, sizeof(*header), IFLA_LINK_NETNSID) != NULL)
		return;
	for (size_t i = 0; i < COUNT_OF(kind->remotes) && kind->remotes[i] != 0; i++)
		scan_add(scan, link->public.ifindex,
			 attribute_address(nest_attribute(settings, kind->remotes[i])));
	if (kind->read != NULL)
		ARRAY_APPEND(
			scan->devices, scan->device_count,
			(struct device){(uint32_t)header->ifi_index, link->public.ifindex, kind});
}

void tunnels_read(struct tunnels *tunnels, const struct links *links)
{
	struct tunnel_scan scan = {.links = links};
	struct tunnels *found = &scan.found;
	const int error = netlink_dump_all(links->netlink, RTM_GETLINK, sizeof(struct ifinfomsg),
					   scan_take_link, &scan);

	for (size_t i = 0; i < scan.device_count; i++) {
		scan.device = &scan.devices[i];
		scan.device->kind->read(&scan);
	}
	free(scan.devices);
	if (error != 0) {
		free(found->ends);
		return;
	}
	found->may_roam = scan.device_count > 0;
	for (size_t i = 0; i < tunnels->count; i++)
		for (size_t k = 0; tunnels->ends[i].pinned && k < found->count; k++)
			found->ends[k].pinned |=
				address_equal(&found->ends[k].address, &tunnels->ends[i].address);
	free(tunnels->ends);
	*tunnels = *found;
}
