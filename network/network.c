/* A network in memory: building, freeing and querying it. */
#include <math.h>
#include <stdlib.h>

#include "network/read.h"

struct network_link network_link_default(size_t from, size_t to)
{
	return (struct network_link){.end = {from, to}, .buffer_us = 100 * MILLISECOND_US};
}

struct network_demand network_demand_default(size_t from, size_t to, enum traffic_kind kind)
{
	const bool udp = kind != TRAFFIC_TCP && kind != TRAFFIC_TRANSFERS;
	struct network_demand demand = {
		.from = from,
		.to = to,
		.kind = kind,
		.flows = udp ? 512 : 1,
		.packet_bytes = udp ? 1250 : 1500,
		.family = FAMILY_IPV4,
	};

	if (kind == TRAFFIC_TRANSFERS) {
		demand.sizes = (struct transfer_sizes){
			.median_bytes = 20000, .max_bytes = 4000000, .sigma = 1.8};
		snprintf(demand.congestion, sizeof(demand.congestion), "cubic");
	}
	return demand;
}

size_t network_demand_source(const struct network *network, const struct network_demand *demand)
{
	size_t source = demand->download ? demand->to : demand->from;

	for (size_t i = 0; source == NETWORK_NOWHERE && i < network->router_count; i++)
		if (network->routers[i].gateway)
			source = i;
	return source;
}

size_t network_demand_sink(const struct network_demand *demand)
{
	return demand->download ? demand->from : demand->to;
}

size_t network_add_router(struct network *network, const char *name)
{
	network->routers =
		array_extend(network->routers, network->router_count, sizeof(*network->routers));
	network->routers[network->router_count].name = xstrdup(name);
	return network->router_count++;
}

void network_add_link(struct network *network, const struct network_link *link)
{
	network->links = array_extend(network->links, network->link_count, sizeof(*link));
	network->links[network->link_count++] = *link;
}

void network_add_demand(struct network *network, const struct network_demand *demand)
{
	network->demands = array_extend(network->demands, network->demand_count, sizeof(*demand));
	network->demands[network->demand_count++] = *demand;
}

void network_add_event(struct network *network, const struct network_event *event)
{
	network->events = array_extend(network->events, network->event_count, sizeof(*event));
	network->events[network->event_count++] = *event;
}

static void lines_free(char **lines, size_t count)
{
	for (size_t i = 0; i < count; i++)
		free(lines[i]);
	free(lines);
}

void network_free(struct network *network)
{
	for (size_t i = 0; i < network->router_count; i++) {
		free(network->routers[i].name);
		lines_free(network->routers[i].config, network->routers[i].config_count);
	}
	lines_free(network->config, network->config_count);
	lines_free(network->notes, network->note_count);
	lines_free(network->overrides, network->override_count);
	for (size_t i = 0; i < network->trace_count; i++)
		trace_free(network->traces[i]);
	free(network->traces);
	free(network->name);
	free(network->routers);
	free(network->links);
	free(network->demands);
	free(network->events);
	*network = (struct network){0};
}

static uint64_t rate_scaled(uint64_t rate_bps, double factor)
{
	return (uint64_t)round(clamp((double)rate_bps * factor, 0, (double)DEMAND_RATE_RANGE.most));
}

void network_scale_demands(struct network *network, double factor)
{
	for (size_t i = 0; i < network->demand_count; i++)
		network->demands[i].rate_bps = rate_scaled(network->demands[i].rate_bps, factor);
	for (size_t i = 0; i < network->event_count; i++)
		if (network->events[i].kind == NETWORK_DEMAND_RATE)
			network->events[i].rate_bps =
				rate_scaled(network->events[i].rate_bps, factor);
}

bool network_outlasts(const struct network *network, uint64_t duration_us)
{
	return network->event_count > 0 &&
	       network->events[network->event_count - 1].at_us >= duration_us;
}
