/* One router with two neighbours that each offer one destination, set up without any packets. */
#include "tests/unit/proto/rig.h"

#include <check.h>
#include <math.h>

#include "proto/route/advert.h"
#include "proto/route/select.h"

static void send_nothing(void *context, const struct datagram *datagram)
{
	(void)context;
	(void)datagram;
}

static bool set_group(void *context, uint32_t group, const struct nexthop *hops, size_t count,
		      uint64_t idle_us)
{
	struct rig *rig = context;

	(void)group;
	if (rig->kernel_refuses)
		return false;
	rig->writes++;
	(void)idle_us;
	rig->weights[0] = rig->weights[1] = 0;
	for (size_t i = 0; i < count; i++)
		rig->weights[hops[i].ifindex - 1] = hops[i].weight;
	return true;
}

static bool read_nothing(void *context, uint64_t now_us, uint32_t ifindex,
			 struct link_counters *counters)
{
	(void)context;
	(void)now_us;
	(void)ifindex;
	(void)counters;
	return false;
}

struct router *rig_router(struct rig *rig, const struct router_params *params)
{
	static const struct router_ops ops = {
		.send = send_nothing,
		.read_counters = read_nothing,
		.set_group = set_group,
	};
	struct router_params own = *params;

	if (own.router_id == 0)
		own.router_id = RIG_ROUTER_ID;
	*rig = (struct rig){
		.router = router_new(&own, &ops, rig, (const uint8_t[SEED_SIZE]){1}, SECOND_US)};
	return rig->router;
}

static void neighbor_add(struct router *router, uint32_t ifindex)
{
	const struct datagram datagram = {.source = {FAMILY_IPV6, {0xfe, 0x80, [15] = 2}}};

	router_set_interface(router, &(struct interface_info){
					     .ifindex = ifindex,
					     .up = true,
					     .mtu = 1500,
					     .bandwidth_bps = RIG_BANDWIDTH_BPS,
				     });

	struct neighbor *neighbor =
		neighbor_admit(router, router->interfaces[ifindex - 1], &datagram,
			       &(struct wire_header){.router_id = ifindex + 1});

	ck_assert(neighbor_hear(
		router, neighbor,
		&(struct hello){.session = 1, .peer_session = neighbor->session, .hold_ms = 1000},
		true));
}

void rig_advert(struct rig *rig, size_t slot, struct label label, double cost_us)
{
	const struct route route = {
		.flags = ROUTE_VERSION,
		.key.router_id = RIG_DESTINATION_ID,
		.label = label,
		.want = label.epoch,
		.metric = {.cost_us = cost_us,
			   .last_flow_bps = INFINITY,
			   .next_flow_bps = INFINITY},
		.version.generation = 1,
		.newest_generation = 1,
	};

	advert_hear(rig->router, rig->router->neighbors[slot], &route, ++rig->sequence);
	select_run(rig->router, UINT64_MAX);
}

void rig_load(struct rig *rig, size_t slot, double utilization, double flows)
{
	struct neighbor *neighbor = rig->router->neighbors[slot];

	neighbor->interface->load.busy = true;
	neighbor->interface->load.packet_bytes = 1500;
	neighbor->interface->load.offered_bps = utilization * RIG_BANDWIDTH_BPS;
	neighbor->interface->flows = flows;
	rig->destination->hops[slot].share.flows = isnan(flows) ? 0 : (float)flows;
	neighbor_update_metric(rig->router, neighbor);
}

void rig_start(struct rig *rig, const struct router_params *params)
{
	struct router *router = rig_router(rig, params);

	router->phase = PHASE_RUNNING;
	router->swept = true;
	neighbor_add(router, 1);
	neighbor_add(router, 2);
	rig_advert(rig, 0, (struct label){5, 0}, 0);
	rig_advert(rig, 1, (struct label){5, 0}, 0);
	rig->destination = destination_of_router(router, RIG_DESTINATION_ID);
	ck_assert_uint_eq(rig->weights[0], WEIGHT_TOTAL);
}
