/* Offers UDP demands. With a raw socket, one sender can generate any number of flows. */
#include <err.h>
#include <linux/filter.h>
#include <netinet/in.h>
#include <netinet/udp.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "lab/traffic/socket.h"
#include "lab/traffic/traffic.h"
#include "network/source.h"

/* After a longer stall the sender skips ahead: a burst would look like the router's fault. */
#define CATCH_UP_US 5000

struct udp_source {
	const struct network_demand *demand;
	int sender;
	int sink;
	union socket_address to;
	uint16_t port;
	uint32_t sequence;
	struct source timing;
	uint64_t next_ns; /* from the start; NEVER_NS while it has no rate */
};

struct udp_sources {
	const struct traffic_plan *plan;
	struct udp_source *sources; /* by demand; `demand` is NULL for TCP */
	uint64_t random;
	_Atomic uint64_t *skipped; /* packets; shared with the sender */
};

/* The lab reads packets from a capture, so its sockets discard everything that they receive. */
static int socket_deaf(int netns, int domain, int type)
{
	struct sock_filter drop = BPF_STMT(BPF_RET | BPF_K, 0);
	struct sock_fprog filter = {1, &drop};
	int fd = netns_socket(netns, domain, type | SOCK_NONBLOCK, IPPROTO_UDP);

	if (setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof(filter)) < 0)
		err(1, "cannot filter a socket");
	return fd;
}

static void source_open(struct udp_source *source, const struct lab *lab)
{
	const struct network_demand *demand = source->demand;
	struct address address = host_address(demand->to, demand->family);
	union socket_address local = socket_address(&address, source->port);
	int checksum_offset = offsetof(struct udphdr, check);
	int domain = local.any.sa_family;

	source->to = socket_address(&address, 0);
	source->sender = socket_deaf(host_netns(lab, demand->from), domain, SOCK_RAW);
	source->sink = socket_deaf(host_netns(lab, demand->to), domain, SOCK_DGRAM);
	if (bind(source->sink, &local.any, sizeof(local)) < 0)
		err(1, "cannot listen on UDP port %u", source->port);
	if (domain == AF_INET6 && setsockopt(source->sender, IPPROTO_IPV6, IPV6_CHECKSUM,
					     &checksum_offset, sizeof(checksum_offset)) < 0)
		err(1, "cannot turn on checksums");
}

struct udp_sources *udp_prepare(const struct lab *lab, const struct traffic_plan *plan)
{
	struct udp_sources *all = xcalloc(1, sizeof(*all));

	all->plan = plan;
	all->random = lab->seed + plan->serial;
	all->sources = xcalloc(plan->demand_count, sizeof(*all->sources));
	all->skipped = memory_shared(sizeof(*all->skipped));
	for (size_t i = 0; i < plan->demand_count; i++) {
		struct udp_source *source = &all->sources[i];

		source->next_ns = NEVER_NS;
		if (demand_uses_tcp(&plan->demands[i]))
			continue;
		source->demand = &plan->demands[i];
		source->timing.demand = source->demand;
		source->timing.random = random_next(&all->random);
		source->port = demand_port(plan, i);
		source_open(source, lab);
	}
	return all;
}

static void source_change_rate(struct udp_source *source, uint64_t rate_bps, uint64_t now_us)
{
	if (source->demand)
		source->next_ns =
			source_set_rate(&source->timing, rate_bps, now_us * MICROSECOND_NS);
}

static void source_send(struct udp_source *source, uint64_t *random)
{
	const struct network_demand *demand = source->demand;
	uint64_t turn = demand->kind == TRAFFIC_CONSTANT ? source->sequence : random_next(random);
	struct {
		struct udphdr header;
		uint32_t sequence;
		uint8_t padding[1500];
	} packet = {.sequence = htonl(source->sequence++)};
	double ip_header_bytes = demand->family == FAMILY_IPV4 ? 20 : 40;
	uint16_t size =
		(uint16_t)clamp(demand->packet_bytes - ip_header_bytes,
				sizeof(packet) - sizeof(packet.padding), 1500 - ip_header_bytes);

	packet.header.source = htons((uint16_t)(FLOW_PORT_FIRST + turn % demand->flows));
	packet.header.dest = htons(source->port);
	packet.header.len = htons(size);
	/* What does not leave the host is not counted as sent. */
	sendto(source->sender, &packet, size, 0, &source->to.any, sizeof(source->to));
}

static void udp_send(struct udp_sources *all, uint64_t start_us)
{
	const struct traffic_plan *plan = all->plan;
	size_t event = 0;

	for (size_t i = 0; i < plan->demand_count; i++)
		source_change_rate(&all->sources[i], plan->demands[i].rate_bps, 0);
	for (;;) {
		struct udp_source *first = &all->sources[0];

		for (size_t i = 1; i < plan->demand_count; i++)
			if (all->sources[i].next_ns < first->next_ns)
				first = &all->sources[i];
		uint64_t next_us = first->next_ns / MICROSECOND_NS;

		if (event < plan->event_count && plan->events[event].at_us <= next_us) {
			const struct network_event *due = &plan->events[event++];

			if (due->kind == NETWORK_DEMAND_RATE)
				source_change_rate(&all->sources[due->subject], due->rate_bps,
						   due->at_us);
			continue;
		}
		if (first->next_ns == NEVER_NS || next_us >= plan->duration_us)
			return;

		uint64_t due_us = start_us + next_us;
		if (clock_us() < due_us)
			sleep_until(due_us);
		if (clock_us() <= due_us + CATCH_UP_US)
			source_send(first, &all->random);
		else
			++*all->skipped;
		first->next_ns = source_advance(&first->timing);
	}
}

void udp_start(struct udp_sources *sources, uint64_t start_us)
{
	if (sources->plan->demand_count == 0 || process_fork(NETNS_HOME, NULL) != 0)
		return;
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	process_be_punctual();
	udp_send(sources, start_us);
	_exit(0);
}

uint64_t udp_finish(struct udp_sources *sources)
{
	uint64_t skipped = *sources->skipped;

	for (size_t i = 0; i < sources->plan->demand_count; i++) {
		if (!sources->sources[i].demand)
			continue;
		close(sources->sources[i].sender);
		close(sources->sources[i].sink);
	}
	munmap((void *)sources->skipped, sizeof(*sources->skipped));
	free(sources->sources);
	free(sources);
	return skipped;
}
