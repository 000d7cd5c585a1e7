/* Counts received IP packets that were delivered, forwarded or dropped, from /proc/net. */
#include "kernel/host/snmp.h"

#include <stdlib.h>
#include <string.h>

#include "kernel/queues.h"

enum counter {
	RECEIVED,
	DELIVERED,
	FORWARDED,
	REQUESTED,
	TRANSMITTED,
	EXPLAINED,
	COUNTERS
};

static const struct {
	const char *name;
	enum counter counter;
} names[] = {
	{"InReceives", RECEIVED},	{"InDelivers", DELIVERED},
	{"ForwDatagrams", FORWARDED},	{"OutForwDatagrams", FORWARDED},
	{"OutRequests", REQUESTED},	{"OutTransmits", TRANSMITTED},
	{"InHdrErrors", EXPLAINED},	{"InAddrErrors", EXPLAINED},
	{"InNoRoutes", EXPLAINED},	{"InTooBigErrors", EXPLAINED},
	{"InUnknownProtos", EXPLAINED}, {"ReasmReqds", EXPLAINED},
	{"InMcastPkts", EXPLAINED},	{"InBcastPkts", EXPLAINED},
};

struct totals {
	uint64_t values[COUNTERS];
	bool has_transmitted;
};

static void totals_add(struct totals *totals, const char *name, const char *value)
{
	for (size_t i = 0; value != NULL && i < COUNT_OF(names); i++) {
		if (strcmp(name, names[i].name) == 0) {
			totals->values[names[i].counter] += strtoull(value, NULL, 10);
			totals->has_transmitted |= names[i].counter == TRANSMITTED;
		}
	}
}

/* For IPv4, a line of names precedes each line of values. For IPv6, a line has one of each. */
static void totals_file(struct totals *totals, const char *path)
{
	FILE *file = fopen(path, "re");
	char *line = NULL, *next_line = NULL;
	size_t size = 0, next_size = 0;

	if (file == NULL)
		return;
	while (getline(&line, &size, file) > 0) {
		char *rest = line;

		if (strncmp(line, "Ip6", 3) == 0) {
			const char *name = strsep(&rest, " \t");

			totals_add(totals, name + 3, rest);
		} else if (strncmp(line, "Ip", 2) == 0 &&
			   getline(&next_line, &next_size, file) > 0) {
			for (char *values = next_line; rest != NULL;)
				totals_add(totals, strsep(&rest, " \n"), strsep(&values, " "));
		}
	}
	free(line);
	free(next_line);
	fclose(file);
}

struct ip_counters snmp_read(enum fib_family family)
{
	struct totals totals = {0};
	const uint64_t *values = totals.values;

	if (family == FIB_IPV4) {
		totals_file(&totals, "/proc/net/snmp");
		totals_file(&totals, "/proc/net/netstat");
	} else {
		totals_file(&totals, "/proc/net/snmp6");
	}

	/* Kernels with OutTransmits count a packet as forwarded even if the firewall drops it. */
	const uint64_t forwarded = totals.has_transmitted ? values[TRANSMITTED] - values[REQUESTED]
							  : values[FORWARDED];

	return (struct ip_counters){
		.delivered = values[DELIVERED],
		.forwarded = forwarded,
		.dropped = values[RECEIVED] - values[DELIVERED] - values[EXPLAINED] - forwarded,
	};
}

uint64_t snmp_arrivals(const struct links *links)
{
	uint64_t packets = 0;

	queues_read_devices(links, 0);
	for (const struct link *link = links->list; link < links->list + links->count; link++)
		if (link->routing)
			packets +=
				link->device_counters.received_packets - link->received_multicast;
	return packets;
}
