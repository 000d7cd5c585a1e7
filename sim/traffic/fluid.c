/*
 * Traffic as a fluid, which divides at each router exactly by the weights. Its loads are worked out
 * afresh at every tick in which something has changed.
 */
#include <math.h>
#include <stdlib.h>

#include "sim/traffic/traffic.h"

#define TICKS_PER_ROUND 10

struct inflow {
	uint32_t demand;
	uint32_t node;
	double rate_bps;
};

/* All the demands to one prefix. */
struct commodity {
	struct inflow *inflows;
	size_t inflow_count;
	uint32_t packet_bytes;		 /* their largest, which a hidden MTU may drop */
	const struct fib_group **groups; /* by node: what fib_lookup() gives */
};

/*
 * A copy of a one-member group, shared by all such groups on one wire. Most groups have one member,
 * and these copies stay in the CPU cache where the FIBs of a large network would not.
 */
struct lone_group {
	struct fib_group group;
	struct fib_hop hop;
	uint32_t to;
};

/* The state of one router while a commodity is processed. */
struct stop {
	uint64_t walk; /* the last traversal that visited it */
	const struct fib_group *group;
	uint32_t next_hop;
	uint32_t rank; /* above that of every next hop, unless that hop closes a loop */
	double flow_bps;
	double arriving; /* the fraction of the traffic here that will be delivered */
	double delay_ms; /* its mean delay from here, times `arriving` */
};

struct fluid {
	struct world *world;
	struct commodity *commodities; /* by prefix */
	uint32_t commodity_count;
	uint64_t tick_ns;
	uint64_t changes; /* the world's, when the loads were worked out */
	bool unsettled;	  /* the losses have changed since */

	double *load_bps;     /* by wire */
	double *oversize_bps; /* by wire: of that, what its MTU stops */
	double *passing;      /* by wire: the fraction of its load that arrives */
	double *delay_ms;
	struct lone_group *lone;
	uint64_t *versions;    /* by node: of its FIB, when its groups were looked up */
	uint64_t rate_changes; /* the world's, when the inflows were set */

	struct stop *stops;
	uint32_t *order; /* the routers that a commodity visits, by rank */
	uint32_t *stack;
	uint64_t walk;

	double delivered_bps;
	double lost_bps;
	uint64_t counted_ns;
	uint64_t sampled_ns;
	struct tally total;
};

static bool stop_open(struct fluid *fluid, uint32_t node, uint32_t prefix)
{
	if (fluid->stops[node].walk == fluid->walk)
		return false;
	fluid->stops[node] = (struct stop){
		.walk = fluid->walk,
		.group = fluid->commodities[prefix].groups[node],
	};
	return true;
}

/* Ranks the routers that a commodity visits, depth first from its sources. Returns their count. */
static uint32_t rank_stops(struct fluid *fluid, uint32_t prefix)
{
	const struct commodity *commodity = &fluid->commodities[prefix];
	uint32_t count = 0;

	fluid->walk++;
	for (size_t i = 0; i < commodity->inflow_count; i++) {
		const uint32_t source = commodity->inflows[i].node;
		size_t depth = 0;

		if (stop_open(fluid, source, prefix))
			fluid->stack[depth++] = source;
		fluid->stops[source].flow_bps += commodity->inflows[i].rate_bps;
		while (depth > 0) {
			struct stop *stop = &fluid->stops[fluid->stack[depth - 1]];

			if (stop->group && stop->next_hop < stop->group->count) {
				const uint32_t next =
					fluid->lone[stop->group->hops[stop->next_hop++].wire].to;

				if (stop_open(fluid, next, prefix))
					fluid->stack[depth++] = next;
				continue;
			}
			stop->rank = count;
			fluid->order[count++] = fluid->stack[--depth];
		}
	}
	return count;
}

/* Adds one commodity to the loads. What goes round a loop is lost. */
static void spread_commodity(struct fluid *fluid, uint32_t prefix)
{
	const struct world *world = fluid->world;
	const uint32_t packet_bytes = fluid->commodities[prefix].packet_bytes;

	for (uint32_t rank = rank_stops(fluid, prefix); rank-- > 0;) {
		const struct stop *stop = &fluid->stops[fluid->order[rank]];
		const struct fib_group *group = stop->group;

		if (!group) {
			if (node_delivers(&world->nodes[fluid->order[rank]], prefix))
				fluid->delivered_bps += stop->flow_bps;
			else
				fluid->lost_bps += stop->flow_bps;
			continue;
		}
		for (uint32_t i = 0; i < group->count; i++) {
			const uint32_t wire = group->hops[i].wire;
			const double flow_bps =
				stop->flow_bps * group->hops[i].weight / group->weight_total;
			struct stop *next = &fluid->stops[fluid->lone[wire].to];
			const bool fits = wire_fits(&world->wires[wire], packet_bytes);
			const double passing = fits && next->rank < rank ? fluid->passing[wire] : 0;

			if (!fits)
				fluid->oversize_bps[wire] += flow_bps;
			fluid->load_bps[wire] += flow_bps;
			fluid->lost_bps += flow_bps * (1 - passing);
			next->flow_bps += flow_bps * passing;
		}
	}
}

static void count_volume(struct fluid *fluid)
{
	const double seconds = (double)(fluid->world->now_ns - fluid->counted_ns) / SECOND_NS;

	fluid->total.delivered_bytes += fluid->delivered_bps / 8 * seconds;
	fluid->total.lost_bytes += fluid->lost_bps / 8 * seconds;
	fluid->counted_ns = fluid->world->now_ns;
}

/* Updates the fraction of each wire's load that gets through. True if any changed. */
static bool update_passing(struct fluid *fluid)
{
	bool changed = false;

	for (uint32_t i = 0; i < fluid->world->wire_count; i++) {
		const struct wire *wire = &fluid->world->wires[i];
		double passing = wire_fluid_survival(wire, fluid->load_bps[i]);

		if (fluid->load_bps[i] > wire->capacity_bps)
			passing *= wire->capacity_bps / fluid->load_bps[i];
		changed |= fabs(passing - fluid->passing[i]) > 1e-6;
		fluid->passing[i] = passing;
	}
	return changed;
}

static void look_up_groups(struct fluid *fluid, uint32_t node)
{
	const struct world *world = fluid->world;
	const struct fib *fib = &world->nodes[node].fib;

	if (fluid->versions[node] == fib->version)
		return;
	fluid->versions[node] = fib->version;
	for (uint32_t prefix = 0; prefix < fluid->commodity_count; prefix++) {
		if (!fluid->commodities[prefix].groups)
			continue;

		const struct fib_group *group = fib_lookup(fib, &world->catalog, prefix);

		fluid->commodities[prefix].groups[node] =
			group && group->count == 1 ? &fluid->lone[group->hops[0].wire].group
						   : group;
	}
}

static void take_rates(struct fluid *fluid)
{
	fluid->rate_changes = fluid->world->rate_changes;
	for (uint32_t prefix = 0; prefix < fluid->commodity_count; prefix++) {
		const struct commodity *commodity = &fluid->commodities[prefix];

		for (size_t i = 0; i < commodity->inflow_count; i++)
			commodity->inflows[i].rate_bps =
				(double)fluid->world->rates_bps[commodity->inflows[i].demand];
	}
}

/* Loss at a full link lowers the loads downstream. That propagates by one link in each tick. */
static void fluid_update(void *traffic)
{
	struct fluid *fluid = traffic;
	struct world *world = fluid->world;

	for (uint32_t node = 0; node < world->node_count; node++)
		look_up_groups(fluid, node);
	if (fluid->rate_changes != world->rate_changes)
		take_rates(fluid);
	if (fluid->changes == world->changes && !fluid->unsettled)
		return;
	count_volume(fluid);
	update_passing(fluid);
	fluid->changes = world->changes;
	fluid->delivered_bps = 0;
	fluid->lost_bps = 0;
	for (uint32_t i = 0; i < world->wire_count; i++)
		fluid->load_bps[i] = fluid->oversize_bps[i] = 0;
	for (uint32_t prefix = 0; prefix < fluid->commodity_count; prefix++)
		spread_commodity(fluid, prefix);
	fluid->unsettled = update_passing(fluid);
	for (uint32_t i = 0; i < world->wire_count; i++) {
		wire_advance(&world->wires[i], world->now_ns);
		world->wires[i].fluid_bps = fluid->load_bps[i];
		world->wires[i].fluid_oversize_bps = fluid->oversize_bps[i];
	}
}

static void on_tick(struct world *world, void *subject)
{
	const struct fluid *fluid = subject;

	fluid_update(subject);
	agenda_add(&world->agenda, (struct agenda_entry){.at_ns = world->now_ns + fluid->tick_ns,
							 .action = on_tick,
							 .subject = subject});
}

/* A packet waits for those before it, so in dense traffic the mean nears the greatest jitter. */
static double jitter_delay_ms(const struct wire *wire)
{
	const double most_ms = (double)wire->defects.jitter_us / MILLISECOND_US;
	const double gap_ms = wire->fluid_packet_bytes * 8e3 / fmax(wire->fluid_bps, 1);

	return fmax(most_ms / 2, most_ms - sqrt(M_PI / 2 * most_ms * gap_ms));
}

/* d + s/(1-u), where s is the burst time. */
static double link_delay_ms(const struct world *world, const struct wire *wire)
{
	if (wire->bandwidth_bps == 0)
		return 0;

	const double burst_ms = world->burst_us != 0
					? (double)world->burst_us / MILLISECOND_US
					: fmax(1, FULL_PACKET_BYTES * 8e3 / wire->bandwidth_bps);
	const double utilization = wire->fluid_bps / wire->capacity_bps;
	const double queue_ms = utilization < UTILIZATION_FULL
					? burst_ms / (1 - utilization)
					: burst_ms + (double)wire->buffer_ns / MILLISECOND_NS;

	return (double)wire->delay_ns / MILLISECOND_NS + queue_ms + jitter_delay_ms(wire);
}

/* Works back from the destination to how much arrives from each router, and after how long. */
static void trace_commodity(struct fluid *fluid, uint32_t prefix)
{
	const struct world *world = fluid->world;
	const uint32_t count = rank_stops(fluid, prefix);

	for (uint32_t rank = 0; rank < count; rank++) {
		struct stop *stop = &fluid->stops[fluid->order[rank]];
		const struct fib_group *group = stop->group;

		if (!group)
			stop->arriving = node_delivers(&world->nodes[fluid->order[rank]], prefix);
		for (uint32_t i = 0; group && i < group->count; i++) {
			const uint32_t wire = group->hops[i].wire;
			const struct stop *next = &fluid->stops[world->wires[wire].to];
			const double share =
				fluid->passing[wire] * group->hops[i].weight / group->weight_total;

			if (!wire_fits(&world->wires[wire],
				       fluid->commodities[prefix].packet_bytes))
				continue;
			stop->arriving += share * next->arriving;
			stop->delay_ms +=
				share * (fluid->delay_ms[wire] * next->arriving + next->delay_ms);
		}
	}
}

static void sample_commodity(struct fluid *fluid, uint32_t prefix, struct traffic_sample *sample)
{
	const struct world *world = fluid->world;
	const struct commodity *commodity = &fluid->commodities[prefix];
	const double seconds = (double)(world->now_ns - fluid->sampled_ns) / SECOND_NS;

	trace_commodity(fluid, prefix);
	for (size_t i = 0; i < commodity->inflow_count; i++) {
		const size_t demand = commodity->inflows[i].demand;
		const struct stop *source = &fluid->stops[commodity->inflows[i].node];
		const double bytes = (double)world->rates_bps[demand] / 8 * seconds;
		const double missing = 1 - source->arriving;
		const struct tally tally = {
			.delivered_bytes = bytes * source->arriving,
			.lost_bytes = missing > 1e-9 ? bytes * missing : 0,
			.delay_weight = bytes * source->arriving,
			.delay_sum_ms = bytes * source->delay_ms,
		};

		sample->total.delay_weight += tally.delay_weight;
		sample->total.delay_sum_ms += tally.delay_sum_ms;
		if (sample->demands)
			tally_add(&sample->demands[demand], &tally);
	}
}

static void fluid_sample(void *traffic, struct traffic_sample *sample)
{
	struct fluid *fluid = traffic;
	const struct world *world = fluid->world;

	fluid_update(fluid);
	count_volume(fluid);
	sample->total = fluid->total;
	fluid->total = (struct tally){0};
	for (uint32_t i = 0; i < world->wire_count; i++) {
		sample->load_bps[i] = fluid->load_bps[i];
		fluid->delay_ms[i] = link_delay_ms(world, &world->wires[i]);
	}
	for (uint32_t prefix = 0; prefix < fluid->commodity_count; prefix++)
		sample_commodity(fluid, prefix, sample);
	fluid->sampled_ns = world->now_ns;
}

static void gather_commodities(struct fluid *fluid)
{
	struct world *world = fluid->world;
	const struct network *network = world->network;

	/* Without a gateway, the default route may not be in the catalog yet. */
	fluid->commodity_count = world->catalog.count + 1;
	fluid->commodities = xcalloc(fluid->commodity_count, sizeof(*fluid->commodities));
	for (size_t i = 0; i < network->demand_count; i++) {
		struct commodity *commodity =
			&fluid->commodities[world_demand_prefix(world, &network->demands[i])];

		if (!commodity->groups)
			commodity->groups = xcalloc(world->node_count, sizeof(struct fib_group *));
		commodity->packet_bytes = (uint32_t)max_u64(commodity->packet_bytes,
							    network->demands[i].packet_bytes);
		commodity->inflows = array_extend(commodity->inflows, commodity->inflow_count,
						  sizeof(struct inflow));
		commodity->inflows[commodity->inflow_count++] = (struct inflow){
			.demand = (uint32_t)i,
			.node = (uint32_t)network_demand_source(network, &network->demands[i])};
	}
	take_rates(fluid);
}

static void *fluid_start(struct world *world, const struct traffic_options *options)
{
	struct fluid *fluid = xcalloc(1, sizeof(*fluid));

	(void)options;
	*fluid = (struct fluid){
		.world = world,
		.tick_ns = world_round_ns(world) / TICKS_PER_ROUND,
		.unsettled = true,
		.load_bps = xcalloc(world->wire_count, sizeof(double)),
		.oversize_bps = xcalloc(world->wire_count, sizeof(double)),
		.passing = xcalloc(world->wire_count, sizeof(double)),
		.delay_ms = xcalloc(world->wire_count, sizeof(double)),
		.lone = xcalloc(world->wire_count, sizeof(struct lone_group)),
		.versions = xcalloc(world->node_count, sizeof(uint64_t)),
		.stops = xcalloc(world->node_count, sizeof(struct stop)),
		.order = xcalloc(world->node_count, sizeof(uint32_t)),
		.stack = xcalloc(world->node_count, sizeof(uint32_t)),
		.counted_ns = world->now_ns,
		.sampled_ns = world->now_ns,
	};
	for (uint32_t i = 0; i < world->wire_count; i++)
		fluid->lone[i] = (struct lone_group){
			.group = {.hops = &fluid->lone[i].hop, .count = 1, .weight_total = 1},
			.hop = {i, 1},
			.to = world->wires[i].to,
		};
	gather_commodities(fluid);
	on_tick(world, fluid);
	return fluid;
}

static void fluid_free(void *traffic)
{
	struct fluid *fluid = traffic;

	for (uint32_t i = 0; i < fluid->commodity_count; i++) {
		free(fluid->commodities[i].inflows);
		free(fluid->commodities[i].groups);
	}
	free(fluid->lone);
	free(fluid->versions);
	free(fluid->commodities);
	free(fluid->load_bps);
	free(fluid->oversize_bps);
	free(fluid->passing);
	free(fluid->delay_ms);
	free(fluid->stops);
	free(fluid->order);
	free(fluid->stack);
	free(fluid);
}

const struct traffic_model fluid_model = {
	.name = "fluid",
	.start = fluid_start,
	.update = fluid_update,
	.sample = fluid_sample,
	.free = fluid_free,
};
