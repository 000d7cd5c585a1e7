/*
 * Every packet is seen as it leaves its host, as it enters each link and as it reaches the other
 * host, by one clock. UDP and TCP are thus measured alike, under any routing daemon.
 */
#include "lab/traffic/meter.h"

#include <linux/if_ether.h>
#include <stdlib.h>

#define SLOT_BYTES 256
#define RING_BYTES_MAX ((size_t)16 << 20)
#define HOST_RINGS_BYTES ((size_t)64 << 20)

struct sighting {
	size_t demand;
	struct metered_flow *flow;
	uint64_t identity;
	uint64_t at_us;
};

static void meter_open_links(struct meter *meter)
{
	/*
	 * Capture only frames straight from a router; a modem's other interfaces would repeat them.
	 */
	struct sock_filter code[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, (uint32_t)(SKF_AD_OFF + SKF_AD_IFINDEX)),
		BPF_STMT(BPF_ALU | BPF_AND | BPF_K, PART_STRIDE - 1),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, PART_PORT, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, SLOT_BYTES),
		BPF_STMT(BPF_RET | BPF_K, 0),
	};
	struct sock_fprog filter = {COUNT_OF(code), code};

	capture_open(&meter->links, &(struct capture_options){.netns = NETNS_HOME,
							      .protocol = ETH_P_ALL,
							      .slot_bytes = SLOT_BYTES,
							      .ring_bytes = RING_BYTES_MAX,
							      .incoming_only = true,
							      .filter = &filter});
}

static void netns_add(int *list, size_t *count, int netns)
{
	for (size_t i = 0; i < *count; i++)
		if (list[i] == netns)
			return;
	list[(*count)++] = netns;
}

static void meter_open_hosts(struct meter *meter)
{
	int *hosts = xcalloc(meter->lab->network->router_count + 1, sizeof(*hosts));

	for (size_t i = 0; i < meter->plan->demand_count; i++) {
		const struct network_demand *demand = &meter->plan->demands[i];

		netns_add(hosts, &meter->host_count, host_netns(meter->lab, demand->from));
		netns_add(hosts, &meter->host_count, host_netns(meter->lab, demand->to));
	}
	meter->hosts = xcalloc(meter->host_count, sizeof(*meter->hosts));
	for (size_t i = 0; i < meter->host_count; i++)
		capture_open(&meter->hosts[i],
			     &(struct capture_options){
				     .netns = hosts[i],
				     .protocol = ETH_P_ALL,
				     .slot_bytes = SLOT_BYTES,
				     .ring_bytes = min_u64(HOST_RINGS_BYTES / meter->host_count,
							   RING_BYTES_MAX)});
	free(hosts);
}

void meter_open(struct meter *meter, const struct lab *lab, const struct traffic_plan *plan,
		uint64_t warm_up_us, uint64_t interval_us)
{
	*meter = (struct meter){
		.lab = lab, .plan = plan, .warm_up_us = warm_up_us, .interval_us = interval_us};
	meter->interval_count = (plan->duration_us + interval_us - 1) / interval_us;
	meter->intervals = xcalloc(meter->interval_count, sizeof(*meter->intervals));
	meter->control_bytes = xcalloc(lab->end_count, sizeof(*meter->control_bytes));
	meter->total.delay_bins = xcalloc(DELAY_BINS, sizeof(uint32_t));
	meter->demands = xcalloc(plan->demand_count, sizeof(*meter->demands));
	for (size_t i = 0; i < plan->demand_count; i++) {
		meter->demands[i].flows =
			xcalloc(flow_port_count(&plan->demands[i]), sizeof(struct metered_flow));
		meter->demands[i].tally.delay_bins = xcalloc(DELAY_BINS, sizeof(uint32_t));
	}
	meter_open_hosts(meter);
	meter_open_links(meter);
}

/* NULL unless the ports are those of one of our flows. */
static struct metered_flow *meter_find(const struct meter *meter, uint16_t client_port,
				       uint16_t server_port, size_t *demand)
{
	const struct traffic_plan *plan = meter->plan;

	if (server_port < DEMAND_PORT_FIRST || server_port >= DEMAND_PORT_FIRST + DEMAND_PORT_COUNT)
		return NULL;
	*demand = ((size_t)server_port + DEMAND_PORT_COUNT - demand_port(plan, 0)) %
		  DEMAND_PORT_COUNT;
	if (*demand >= plan->demand_count)
		return NULL;
	size_t flow = (size_t)client_port - flow_port_first(plan, *demand);
	return flow < flow_port_count(&plan->demands[*demand])
		       ? &meter->demands[*demand].flows[flow]
		       : NULL;
}

/* The same, if the packet goes the way of the flow's data. */
static struct metered_flow *meter_find_data(const struct meter *meter, const struct packet *packet,
					    size_t *demand)
{
	struct metered_flow *flow =
		meter_find(meter, packet->source_port, packet->destination_port, demand);
	const bool from_server = !flow;

	if (from_server)
		flow = meter_find(meter, packet->destination_port, packet->source_port, demand);
	return flow && meter->plan->demands[*demand].download == from_server ? flow : NULL;
}

static uint64_t meter_time(const struct meter *meter, uint64_t clock_time_us)
{
	return clock_time_us - min_u64(clock_time_us, meter->start_us);
}

static bool meter_counts(const struct meter *meter, uint64_t at_us)
{
	return at_us >= meter->warm_up_us && at_us < meter->plan->duration_us;
}

static void meter_settle(struct meter *meter, size_t demand, struct metered_flow *flow,
			 uint64_t now_us)
{
	struct flight flight;

	while (flights_settle(&flow->flights, now_us, &flight)) {
		tally_add(&meter->intervals[flight.sent_us / meter->interval_us], &flight);
		if (!meter_counts(meter, flight.sent_us))
			continue;
		flight.outage_us = min_u64(flight.outage_us, flight.sent_us - meter->warm_up_us);
		tally_add(&meter->demands[demand].tally, &flight);
		tally_add(&meter->total, &flight);
	}
}

/* Goodput is what the receiver has acknowledged. */
static void meter_see_ack(struct meter *meter, const struct packet *packet, uint64_t at_us)
{
	size_t demand;
	const struct packet reversed = {.source_port = packet->destination_port,
					.destination_port = packet->source_port};
	struct metered_flow *flow = meter_find_data(meter, &reversed, &demand);

	if (!flow || (flow->has_ack && packet->ack - flow->ack > INT32_MAX))
		return;
	if (flow->has_ack && meter_counts(meter, at_us))
		flow->acked_bytes += packet->ack - flow->ack;
	flow->has_ack = true;
	flow->ack = packet->ack;
}

static void meter_see_host(struct meter *meter, const struct frame *frame)
{
	uint64_t at_us = meter_time(meter, frame->at_us);
	struct packet packet;
	size_t demand;

	if (!frame_parse(frame, &packet))
		return;
	if (packet.has_ack && frame->outgoing)
		meter_see_ack(meter, &packet, at_us);
	struct metered_flow *flow = meter_find_data(meter, &packet, &demand);
	if (!flow || packet.payload_bytes == 0)
		return;
	if (frame->outgoing) {
		if (at_us < meter->plan->duration_us)
			flights_send(&flow->flights, packet.identity, (uint32_t)packet.ip_bytes,
				     at_us);
		return;
	}
	if (meter->arrival_count == meter->arrival_capacity) {
		meter->arrival_capacity = 2 * meter->arrival_capacity + 64;
		meter->arrivals = xreallocarray(meter->arrivals, meter->arrival_capacity,
						sizeof(*meter->arrivals));
	}
	meter->arrivals[meter->arrival_count++] =
		(struct sighting){demand, flow, packet.identity, at_us};
}

static void meter_see_link(struct meter *meter, const struct frame *frame)
{
	uint64_t at_us = meter_time(meter, frame->at_us);
	size_t end = ifindex_end(frame->ifindex);
	struct packet packet;
	size_t demand;

	if (end >= meter->lab->end_count)
		return;
	if (frame_is_control(frame)) {
		if (meter_counts(meter, at_us) && frame->at_us >= meter->start_us)
			meter->control_bytes[end] += frame->wire_size;
		return;
	}
	if (!frame_parse(frame, &packet))
		return;
	struct metered_flow *flow = meter_find_data(meter, &packet, &demand);
	/* Ignore the path of the empty packets that close a connection. */
	if (!flow || (packet.payload_bytes == 0 && !packet.opens))
		return;
	if (!flow->exits)
		flow->exits = xcalloc(meter->lab->network->router_count, sizeof(*flow->exits));

	uint16_t *last = &flow->exits[meter->lab->ends[end].router];
	uint64_t second = 1 + at_us / SECOND_US;
	/*
	 * Count one change a second at most: while the old path's queue drains, one looks like
	 * many.
	 */
	if (!packet.opens && *last != 0 && *last != end + 1 && flow->moved_second != second) {
		flow->moved_second = second;
		meter->demands[demand].path_changes += meter_counts(meter, at_us);
	}
	*last = (uint16_t)(end + 1);
}

void meter_poll(struct meter *meter)
{
	size_t ready = meter->arrival_count;
	struct frame frame;

	while (capture_read(&meter->links, &frame))
		meter_see_link(meter, &frame);
	for (size_t i = 0; i < meter->host_count; i++)
		while (capture_read(&meter->hosts[i], &frame))
			meter_see_host(meter, &frame);

	/*
	 * Match arrivals one poll late, so that their departure has been read from the sender's
	 * ring.
	 */
	for (size_t i = 0; i < meter->arrival_count; i++) {
		struct sighting arrival = meter->arrivals[i];

		if (i >= ready) {
			meter->arrivals[i - ready] = arrival;
		} else if (flights_arrive(&arrival.flow->flights, arrival.identity,
					  arrival.at_us)) {
			meter->last_arrival_us = max_u64(meter->last_arrival_us, arrival.at_us);
			meter_settle(meter, arrival.demand, arrival.flow, arrival.at_us);
		}
	}
	meter->arrival_count -= ready;
}

void meter_finish(struct meter *meter)
{
	meter_poll(meter);
	meter->missed = capture_missed(&meter->links);
	for (size_t i = 0; i < meter->host_count; i++)
		meter->missed += capture_missed(&meter->hosts[i]);
	for (size_t i = 0; i < meter->plan->demand_count; i++)
		for (size_t flow = 0; flow < flow_port_count(&meter->plan->demands[i]); flow++)
			meter_settle(meter, i, &meter->demands[i].flows[flow], NEVER_US);
}

void meter_free(struct meter *meter)
{
	capture_close(&meter->links);
	for (size_t i = 0; i < meter->host_count; i++)
		capture_close(&meter->hosts[i]);
	for (size_t i = 0; i < meter->plan->demand_count; i++) {
		for (size_t flow = 0; flow < flow_port_count(&meter->plan->demands[i]); flow++) {
			flights_free(&meter->demands[i].flows[flow].flights);
			free(meter->demands[i].flows[flow].exits);
		}
		free(meter->demands[i].flows);
		free(meter->demands[i].tally.delay_bins);
	}
	free(meter->demands);
	free(meter->hosts);
	free(meter->arrivals);
	free(meter->intervals);
	free(meter->control_bytes);
	free(meter->total.delay_bins);
}
