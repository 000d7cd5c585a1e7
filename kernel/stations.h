/* The expected throughput to each Wi-Fi station, from nl80211. */
#ifndef KERNEL_STATIONS_H
#define KERNEL_STATIONS_H

#include <linux/if_ether.h>

#include "lib/address.h"

struct nlmsghdr;

struct station {
	uint8_t hardware[ETH_ALEN];
	uint64_t rate_bps; /* 0: the driver does not say */
	struct address *addresses;
	size_t address_count;
};

/* The stations of one interface. Initialize with only `ifindex` set. */
struct stations {
	uint32_t ifindex;
	bool is_wired;
	struct station *list;
	size_t count;
};

/* Drivers can be slow, so this shares no state and may run in its own thread. */
void stations_read(struct stations *stations);
void stations_free(struct stations *stations);

/* Takes NL80211_CMD_NEW_STATION. */
void stations_add(struct stations *stations, struct nlmsghdr *message);
/* 0 if it is not known. */
uint64_t stations_rate_bps(const struct stations *stations, const struct address *neighbor);

#endif
