/*
 * The router id of a daemon whose config gives none. It is a hash and not a random number, so that
 * a router whose state directory is in memory still keeps its id from boot to boot.
 */
#include <arpa/inet.h>
#include <ifaddrs.h>
#include <netinet/if_ether.h>
#include <netpacket/packet.h>
#include <sodium.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "daemon/store.h"

#define LOCALLY_ADMINISTERED 0x02

static uint32_t hash(const char *text)
{
	uint8_t digest[crypto_generichash_BYTES_MIN];
	uint32_t number;

	crypto_generichash(digest, sizeof(digest), (const uint8_t *)text, strlen(text), NULL, 0);
	memcpy(&number, digest, sizeof(number));
	return number;
}

/* Hashed, because machine-id(5) asks that the id itself is not exposed. */
static uint32_t machine_hash(void)
{
	char id[64] = "";
	FILE *file = fopen("/etc/machine-id", "re");

	if (file != NULL) {
		if (fgets(id, sizeof(id), file) == NULL)
			id[0] = '\0';
		fclose(file);
	}
	return hash(id);
}

/* The lowest MAC address, burnt-in ones first: it tells copies of one disk image apart. */
static uint64_t lowest_hardware_address(void)
{
	uint64_t lowest = UINT64_MAX;
	struct ifaddrs *list;

	if (getifaddrs(&list) != 0)
		return lowest;
	for (const struct ifaddrs *item = list; item != NULL; item = item->ifa_next) {
		const struct sockaddr_ll *link = (const void *)item->ifa_addr;

		if (link == NULL || link->sll_family != AF_PACKET || link->sll_halen != ETH_ALEN)
			continue;

		uint64_t rank = link->sll_addr[0] & LOCALLY_ADMINISTERED;

		for (size_t i = 0; i < ETH_ALEN; i++)
			rank = rank << 8 | link->sll_addr[i];
		if (rank != 0)
			lowest = min_u64(lowest, rank);
	}
	freeifaddrs(list);
	return lowest;
}

static uint32_t derive(uint32_t machine, const char *state_directory)
{
	const uint64_t hardware = lowest_hardware_address();
	struct stat network = {0};
	char facts[512];

	stat("/proc/self/ns/net", &network);
	/* Namespace numbers are reused, so without a MAC address the path is hashed too. */
	snprintf(facts, sizeof(facts), "%08x %jx %jx %s", machine, (uintmax_t)network.st_ino,
		 (uintmax_t)hardware, hardware == UINT64_MAX ? state_directory : "");

	const uint32_t id = hash(facts);

	return id != 0 ? id : 1;
}

/* The file holds the id and the hash of the machine id, so that a copy is not used elsewhere. */
static uint32_t stored_id(const struct store *store, const char *suffix)
{
	struct in_addr id = {0};
	size_t size;
	char *text = store_read(store, STORE_ROUTER_ID, &size);
	char *space = text != NULL ? strchr(text, ' ') : NULL;

	if (space != NULL && strcmp(space, suffix) == 0) {
		*space = '\0';
		inet_pton(AF_INET, text, &id);
	}
	free(text);
	return ntohl(id.s_addr);
}

uint32_t identity_router_id(const struct store *store)
{
	const uint32_t machine = machine_hash();
	const struct phrase suffix = text_format(" machine %08x\n", machine);
	uint32_t id = stored_id(store, suffix.text);

	if (id != 0)
		return id;
	id = derive(machine, store->path);

	const struct phrase line = text_format("%s%s", router_id_text(id).text, suffix.text);

	store_write(store, STORE_ROUTER_ID, line.text, strlen(line.text), true);
	return id;
}
