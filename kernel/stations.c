/* The expected throughput to each Wi-Fi station, from nl80211. */
#include "kernel/stations.h"

#include <linux/nl80211.h>
#include <netlink/genl/ctrl.h>
#include <netlink/genl/family.h>
#include <netlink/genl/genl.h>
#include <netlink/route/neighbour.h>
#include <stdlib.h>
#include <string.h>

#include "kernel/netlink.h"
#include "lib/util.h"

/* The expected throughput allows for retries and overhead, but only some drivers give it. */
static uint64_t station_rate_bps(const struct nlattr *info)
{
	const struct nlattr *bitrate = nest_attribute(info, NL80211_STA_INFO_TX_BITRATE);
	const uint64_t expected_kbps =
		attribute_u32(nest_attribute(info, NL80211_STA_INFO_EXPECTED_THROUGHPUT));
	uint16_t narrow;

	if (expected_kbps > 0)
		return expected_kbps * 1000;
	attribute_copy(nest_attribute(bitrate, NL80211_RATE_INFO_BITRATE), &narrow, sizeof(narrow));
	return 100000 *
	       max_u64(attribute_u32(nest_attribute(bitrate, NL80211_RATE_INFO_BITRATE32)), narrow);
}

void stations_add(struct stations *stations, struct nlmsghdr *message)
{
	const struct nlattr *hardware = message_attribute(message, GENL_HDRLEN, NL80211_ATTR_MAC);
	struct station station = {
		.rate_bps = station_rate_bps(
			message_attribute(message, GENL_HDRLEN, NL80211_ATTR_STA_INFO)),
	};

	if (hardware == NULL || nla_len(hardware) != ETH_ALEN)
		return;
	memcpy(station.hardware, nla_data(hardware), ETH_ALEN);
	ARRAY_APPEND(stations->list, stations->count, station);
}

static int stations_take(struct nl_msg *message, void *context)
{
	stations_add(context, nlmsg_hdr(message));
	return NL_OK;
}

/* Searches the list of all families, because a request by name would load the Wi-Fi module. */
static int nl80211_family(struct nl_sock *socket)
{
	struct nl_cache *families;
	const int error = genl_ctrl_alloc_cache(socket, &families);

	if (error < 0)
		return error;

	struct genl_family *family = genl_ctrl_search_by_name(families, NL80211_GENL_NAME);
	const int id = family != NULL ? (int)genl_family_get_id(family) : -NLE_NODEV;

	genl_family_put(family);
	nl_cache_free(families);
	return id;
}

/* Returns 0 or more, or a libnl error. */
static int stations_dump(struct stations *stations, struct nl_sock *socket)
{
	const int family = nl80211_family(socket);

	if (family < 0)
		return family;

	struct nl_msg *request = nlmsg_alloc();

	if (request == NULL)
		return -NLE_NOMEM;
	genlmsg_put(request, NL_AUTO_PORT, NL_AUTO_SEQ, family, 0, NLM_F_DUMP,
		    NL80211_CMD_GET_STATION, 0);
	nla_put_u32(request, NL80211_ATTR_IFINDEX, stations->ifindex);
	nl_socket_modify_cb(socket, NL_CB_VALID, NL_CB_CUSTOM, stations_take, stations);

	const int sent = nl_send_auto(socket, request);

	nlmsg_free(request);
	return sent < 0 ? sent : nl_recvmsgs_default(socket);
}

static void stations_take_address(struct nl_object *object, void *context)
{
	struct stations *stations = context;
	struct rtnl_neigh *entry = (struct rtnl_neigh *)object;
	const struct nl_addr *hardware = rtnl_neigh_get_lladdr(entry);
	const struct nl_addr *ip = rtnl_neigh_get_dst(entry);
	const size_t size = ip != NULL ? nl_addr_get_len(ip) : 0;

	if ((uint32_t)rtnl_neigh_get_ifindex(entry) != stations->ifindex || hardware == NULL ||
	    nl_addr_get_len(hardware) != ETH_ALEN || (size != 4 && size != 16))
		return;
	for (size_t i = 0; i < stations->count; i++) {
		struct station *station = &stations->list[i];

		if (memcmp(station->hardware, nl_addr_get_binary_addr(hardware), ETH_ALEN) == 0)
			ARRAY_APPEND(station->addresses, station->address_count,
				     address_from_bytes(nl_addr_get_binary_addr(ip), size));
	}
}

static void stations_find_addresses(struct stations *stations)
{
	struct nl_sock *socket = nl_socket_alloc();
	struct nl_cache *entries;

	if (socket != NULL && nl_connect(socket, NETLINK_ROUTE) == 0 &&
	    rtnl_neigh_alloc_cache(socket, &entries) == 0) {
		nl_cache_foreach(entries, stations_take_address, stations);
		nl_cache_free(entries);
	}
	nl_socket_free(socket);
}

void stations_read(struct stations *stations)
{
	struct nl_sock *socket = nl_socket_alloc();

	if (socket != NULL && genl_connect(socket) == 0) {
		const int error = stations_dump(stations, socket);

		stations->is_wired = error == -NLE_NODEV || error == -NLE_OPNOTSUPP;
	}
	nl_socket_free(socket);
	if (stations->count > 1)
		stations_find_addresses(stations);
}

void stations_free(struct stations *stations)
{
	for (size_t i = 0; i < stations->count; i++)
		free(stations->list[i].addresses);
	free(stations->list);
}

uint64_t stations_rate_bps(const struct stations *stations, const struct address *neighbor)
{
	/* A client reaches everyone through its access point. */
	if (stations->count == 1)
		return stations->list[0].rate_bps;
	for (size_t i = 0; i < stations->count; i++)
		for (size_t j = 0; j < stations->list[i].address_count; j++)
			if (address_equal(&stations->list[i].addresses[j], neighbor))
				return stations->list[i].rate_bps;
	return 0;
}
