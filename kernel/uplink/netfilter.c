/* Messages to netfilter, and the clearing of connections. */
#include "kernel/uplink/netfilter.h"

#include <arpa/inet.h>
#include <linux/netfilter/nfnetlink.h>
#include <linux/netfilter/nfnetlink_conntrack.h>
#include <stdlib.h>

#include "lib/util.h"

/* Room for two IPv6 addresses, the ports and a zone. */
#define TUPLE_SIZE_MAX 128

void netfilter_begin(struct nlmsghdr *message, uint8_t subsystem, uint8_t type, uint8_t family)
{
	struct nfgenmsg *header =
		netlink_begin(message, (uint16_t)(subsystem << 8 | type), 0, sizeof(*header));

	header->nfgen_family = family;
}

const struct nlattr *netfilter_attribute(const struct nlmsghdr *message, uint16_t type)
{
	return message_attribute(message, sizeof(struct nfgenmsg), type);
}

static void conntrack_begin(struct nlmsghdr *message, uint8_t type, uint8_t family)
{
	netfilter_begin(message, NFNL_SUBSYS_CTNETLINK, type, socket_family(family));
	/* In version 0, a flush ignores the family. */
	((struct nfgenmsg *)mnl_nlmsg_get_payload(message))->version = 1;
}

static void put_mark(struct nlmsghdr *message, uint32_t mark, uint32_t mask)
{
	mnl_attr_put_u32(message, CTA_MARK, htonl(mark));
	mnl_attr_put_u32(message, CTA_MARK_MASK, htonl(mask));
}

int conntrack_clear(struct netlink *netfilter, uint8_t family, uint32_t mark, uint32_t mask)
{
	union netlink_request request;

	conntrack_begin(&request.header, IPCTNL_MSG_CT_DELETE, family);
	put_mark(&request.header, mark, mask);
	return netlink_write(netfilter, &request.header);
}

struct connection {
	uint8_t tuple[TUPLE_SIZE_MAX];
	uint16_t tuple_size;
	uint16_t zone;
};

struct connections {
	struct connection *list;
	size_t count;
};

static void datagrams_take(const struct nlmsghdr *message, void *context)
{
	struct connections *connections = context;
	const struct nlattr *original = netfilter_attribute(message, CTA_TUPLE_ORIG);
	struct connection connection;
	uint8_t protocol;

	attribute_copy(nest_attribute(nest_attribute(original, CTA_TUPLE_PROTO), CTA_PROTO_NUM),
		       &protocol, sizeof(protocol));
	if (original == NULL || mnl_attr_get_payload_len(original) > TUPLE_SIZE_MAX ||
	    protocol == IPPROTO_TCP || protocol == IPPROTO_SCTP)
		return;
	connection.tuple_size = mnl_attr_get_payload_len(original);
	attribute_copy(original, connection.tuple, sizeof(connection.tuple));
	attribute_copy(netfilter_attribute(message, CTA_ZONE), &connection.zone,
		       sizeof(connection.zone));
	ARRAY_APPEND(connections->list, connections->count, connection);
}

int conntrack_clear_datagrams(struct netlink *netfilter, uint8_t family, uint32_t mark,
			      uint32_t mask)
{
	struct connections connections = {0};
	union netlink_request request;

	conntrack_begin(&request.header, IPCTNL_MSG_CT_GET, family);
	put_mark(&request.header, mark, mask);

	const int error = netlink_dump(netfilter, &request.header, datagrams_take, &connections);

	/* One that has ended meanwhile is no failure. */
	for (size_t i = 0; i < connections.count; i++) {
		const struct connection *connection = &connections.list[i];

		conntrack_begin(&request.header, IPCTNL_MSG_CT_DELETE, family);
		mnl_attr_put(&request.header, CTA_TUPLE_ORIG | NLA_F_NESTED, connection->tuple_size,
			     connection->tuple);
		if (connection->zone != 0)
			mnl_attr_put_u16(&request.header, CTA_ZONE, connection->zone);
		netlink_write(netfilter, &request.header);
	}
	free(connections.list);
	return error;
}
