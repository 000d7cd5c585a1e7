/* The tunnel that takes a connection to its gateway. */
#include "kernel/uplink/tunnel.h"

#include <arpa/inet.h>
#include <endian.h>
#include <errno.h>
#include <linux/if_addr.h>
#include <linux/lwtunnel.h>
#include <linux/neighbour.h>
#include <string.h>

#include "kernel/uplink/layout.h"

#define VNI 109
#define HOP_LIMIT 64
#define OWN_NEXTHOP 254

/* TUNNEL_CSUM and TUNNEL_NOCACHE. With a cached route, all flows would take one path. */
#define ENCAPSULATION_FLAGS 0x2001
/* IPV4_DEVCONF_RP_FILTER, from a header that clashes with the C library's. */
#define DEVCONF_RP_FILTER 8
#define RP_FILTER_LOOSE 2

struct address tunnel_nexthop(unsigned number, uint8_t family)
{
	return family == FAMILY_IPV4
		       ? (struct address){FAMILY_IPV4, {169, 254, VNI, (uint8_t)number}}
		       : (struct address){FAMILY_IPV6, {0xfe, 0x80, [15] = (uint8_t)number}};
}

/* vxlan drops a frame that comes from its own address, so each router needs another. */
static void put_hardware_address(struct nlmsghdr *message, uint16_t type, uint32_t router_id)
{
	const uint32_t id = htonl(router_id);
	uint8_t bytes[6] = {0x02, VNI};

	memcpy(bytes + 2, &id, sizeof(id));
	mnl_attr_put(message, type, sizeof(bytes), bytes);
}

static struct ifinfomsg *link_begin(struct nlmsghdr *message, uint16_t type, uint16_t flags)
{
	struct ifinfomsg *header = netlink_begin(message, type, flags, sizeof(*header));

	mnl_attr_put_strz(message, IFLA_IFNAME, TUNNEL_NAME);
	return header;
}

static int link_create(struct netlink *netlink, uint32_t router_id)
{
	union netlink_request request;
	struct nlmsghdr *message = &request.header;

	link_begin(message, RTM_NEWLINK, NLM_F_CREATE | NLM_F_EXCL);
	put_hardware_address(message, IFLA_ADDRESS, router_id);

	struct nlattr *info = mnl_attr_nest_start(message, IFLA_LINKINFO);

	mnl_attr_put_strz(message, IFLA_INFO_KIND, "vxlan");

	struct nlattr *data = mnl_attr_nest_start(message, IFLA_INFO_DATA);

	mnl_attr_put_u8(message, IFLA_VXLAN_COLLECT_METADATA, 1);
	mnl_attr_put_u8(message, IFLA_VXLAN_LEARNING, 0);
	mnl_attr_put_u16(message, IFLA_VXLAN_PORT, htons(TUNNEL_PORT));
	mnl_attr_nest_end(message, data);
	mnl_attr_nest_end(message, info);
	return netlink_write(netlink, message);
}

/* Sets the MTU and a loose rp_filter: replies do not use the tunnel, so a strict one drops all. */
static int link_configure(struct netlink *netlink, uint32_t mtu)
{
	union netlink_request request;
	struct nlmsghdr *message = &request.header;
	struct ifinfomsg *header = link_begin(message, RTM_SETLINK, 0);

	header->ifi_flags = header->ifi_change = IFF_UP;
	mnl_attr_put_u32(message, IFLA_MTU, mtu);

	struct nlattr *families = mnl_attr_nest_start(message, IFLA_AF_SPEC);
	struct nlattr *ipv4 = mnl_attr_nest_start(message, AF_INET);
	struct nlattr *settings = mnl_attr_nest_start(message, IFLA_INET_CONF);

	mnl_attr_put_u32(message, DEVCONF_RP_FILTER, RP_FILTER_LOOSE);
	mnl_attr_nest_end(message, settings);
	mnl_attr_nest_end(message, ipv4);
	mnl_attr_nest_end(message, families);
	return netlink_write(netlink, message);
}

/* Neither address is ever chosen as a source: one is link-local, and the other deprecated. */
static int address_add(struct netlink *netlink, uint32_t ifindex, struct address address)
{
	const struct ifa_cacheinfo deprecated = {.ifa_valid = UINT32_MAX};
	union netlink_request request;
	struct ifaddrmsg *header = netlink_begin(&request.header, RTM_NEWADDR,
						 NLM_F_CREATE | NLM_F_EXCL, sizeof(*header));

	header->ifa_family = socket_family(address.family);
	header->ifa_prefixlen = (uint8_t)(8 * address_size(&address));
	header->ifa_index = ifindex;
	attribute_put_address(&request.header, IFA_LOCAL, &address);
	if (address.family == FAMILY_IPV4) {
		header->ifa_scope = RT_SCOPE_LINK;
	} else {
		mnl_attr_put_u32(&request.header, IFA_FLAGS, IFA_F_NODAD | IFA_F_NOPREFIXROUTE);
		mnl_attr_put(&request.header, IFA_CACHEINFO, sizeof(deprecated), &deprecated);
	}

	const int error = netlink_write(netlink, &request.header);

	return error == EEXIST ? 0 : error;
}

struct device {
	uint32_t ifindex;
	uint32_t mtu;
	bool up;
	uint8_t hardware_address[6];
};

static void device_take(const struct nlmsghdr *message, void *context)
{
	struct device *device = context;
	const struct ifinfomsg *header = mnl_nlmsg_get_payload(message);

	device->ifindex = (uint32_t)header->ifi_index;
	device->mtu = attribute_u32(message_attribute(message, sizeof(*header), IFLA_MTU));
	device->up = (header->ifi_flags & IFF_UP) != 0;
	attribute_copy(message_attribute(message, sizeof(*header), IFLA_ADDRESS),
		       device->hardware_address, sizeof(device->hardware_address));
}

static struct device device_find(struct netlink *netlink)
{
	union netlink_request request;
	struct device device = {0};

	link_begin(&request.header, RTM_GETLINK, 0);
	netlink_ask(netlink, &request.header, device_take, &device);
	return device;
}

int tunnel_create(struct netlink *netlink, uint32_t router_id, uint32_t mtu, uint32_t *ifindex)
{
	const uint32_t id = htonl(router_id);
	struct device device = device_find(netlink);
	int error = 0;

	if (device.ifindex == 0 || memcmp(device.hardware_address + 2, &id, sizeof(id)) != 0) {
		tunnel_delete(netlink);
		error = link_create(netlink, router_id);
		if (error == 0)
			device = device_find(netlink);
	}
	if (error == 0 && (!device.up || device.mtu != mtu))
		error = link_configure(netlink, mtu);
	if (error == 0)
		error = address_add(netlink, device.ifindex,
				    tunnel_address(router_id, FAMILY_NONE));
	/* Even a loose rp_filter drops what arrives on a device with no IPv4 address. */
	if (error == 0)
		error = address_add(netlink, device.ifindex,
				    tunnel_nexthop(OWN_NEXTHOP, FAMILY_IPV4));
	*ifindex = error == 0 ? device.ifindex : 0;
	return error;
}

int tunnel_add_exit(struct netlink *netlink, uint32_t ifindex, unsigned number, uint32_t router_id)
{
	int error = 0;

	for (size_t i = 0; error == 0 && i < FAMILIES; i++) {
		const struct address nexthop = tunnel_nexthop(number, family_at(i));
		union netlink_request request;
		struct ndmsg *header = netlink_begin(&request.header, RTM_NEWNEIGH,
						     NLM_F_CREATE | NLM_F_REPLACE, sizeof(*header));

		header->ndm_family = socket_family(nexthop.family);
		header->ndm_ifindex = (int)ifindex;
		header->ndm_state = NUD_PERMANENT;
		attribute_put_address(&request.header, NDA_DST, &nexthop);
		put_hardware_address(&request.header, NDA_LLADDR, router_id);
		error = netlink_write(netlink, &request.header);
	}
	return error;
}

void tunnel_delete(struct netlink *netlink)
{
	union netlink_request request;

	link_begin(&request.header, RTM_DELLINK, 0);
	netlink_write(netlink, &request.header);
}

void tunnel_put_encapsulation(struct nlmsghdr *message, uint32_t from_id, uint32_t to_id)
{
	const struct address from = tunnel_address(from_id, FAMILY_NONE);
	const struct address to = tunnel_address(to_id, FAMILY_NONE);

	mnl_attr_put_u16(message, RTA_ENCAP_TYPE, LWTUNNEL_ENCAP_IP6);

	struct nlattr *nest = mnl_attr_nest_start(message, RTA_ENCAP);

	mnl_attr_put_u64(message, LWTUNNEL_IP6_ID, htobe64(VNI));
	attribute_put_address(message, LWTUNNEL_IP6_SRC, &from);
	attribute_put_address(message, LWTUNNEL_IP6_DST, &to);
	mnl_attr_put_u8(message, LWTUNNEL_IP6_HOPLIMIT, HOP_LIMIT);
	mnl_attr_put_u16(message, LWTUNNEL_IP6_FLAGS, htons(ENCAPSULATION_FLAGS));
	mnl_attr_nest_end(message, nest);
}
