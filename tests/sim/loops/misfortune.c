/* Everything that can befall a scenario's network. A new kind is a function and a table row. */
#include <stdlib.h>

#include "lib/draw.h"
#include "sim/engine/variation.h"
#include "tests/sim/loops/scenario.h"

static uint64_t pick(struct scenario *scenario, uint64_t count)
{
	return draw_below(&scenario->random, count);
}

static bool chance(struct scenario *scenario, double probability)
{
	return draw_chance(&scenario->random, probability);
}

static struct node *pick_node(struct scenario *scenario)
{
	return &scenario->world->nodes[pick(scenario, scenario->world->node_count)];
}

static size_t pick_link(struct scenario *scenario)
{
	return pick(scenario, scenario->network.link_count);
}

static void apply(struct scenario *scenario, enum network_event_kind kind, size_t subject)
{
	world_apply(scenario->world, &(struct network_event){.kind = kind, .subject = subject});
}

static bool link_is_broken(const struct scenario *scenario, size_t link)
{
	const struct wire *pair = &scenario->world->wires[2 * link];

	return pair[0].unplugged || pair[0].silent || pair[1].silent;
}

static void break_link(struct scenario *scenario, size_t link)
{
	apply(scenario, chance(scenario, 0.5) ? NETWORK_LINK_DOWN : NETWORK_LINK_SILENT, link);
}

static void fail_link(struct scenario *scenario)
{
	break_link(scenario, pick_link(scenario));
}

static void fail_one_way(struct scenario *scenario)
{
	struct world *world = scenario->world;
	struct wire *wire = &world->wires[pick(scenario, world->wire_count)];

	world_log(world, &world->nodes[wire->from], "is no longer heard on %s", wire->interface);
	wire_advance(wire, world->now_ns);
	wire->silent = true;
	world->changes++;
}

static void mend_link(struct scenario *scenario)
{
	const size_t first = pick_link(scenario);

	for (size_t i = 0; i < scenario->network.link_count; i++) {
		const size_t link = (first + i) % scenario->network.link_count;

		if (link_is_broken(scenario, link)) {
			apply(scenario, NETWORK_LINK_UP, link);
			return;
		}
	}
}

static void mend_links(struct scenario *scenario)
{
	for (size_t link = 0; link < scenario->network.link_count; link++) {
		if (link_is_broken(scenario, link))
			apply(scenario, NETWORK_LINK_UP, link);
	}
}

static void partition(struct scenario *scenario)
{
	const uint64_t sides = random_next(&scenario->random);

	for (size_t link = 0; link < scenario->network.link_count; link++) {
		const size_t *end = scenario->network.links[link].end;

		if ((sides >> end[0] ^ sides >> end[1]) & 1)
			break_link(scenario, link);
	}
}

static void change_link(struct scenario *scenario)
{
	struct network_event event = {.subject = pick_link(scenario)};

	event.kind = chance(scenario, 0.5) ? NETWORK_LINK_BANDWIDTH : NETWORK_LINK_DELAY;
	event.rate_bps = UINT64_C(1000000) << pick(scenario, 8);
	event.delay_us = UINT64_C(500) << pick(scenario, 8);
	world_apply(scenario->world, &event);
}

/* In one direction or in both. The smallest MTUs stop some control packets too. */
static void spoil_link(struct scenario *scenario)
{
	struct network_event event = {.subject = pick_link(scenario)};
	struct defects *defects = &event.defects;

	event.kind = (enum network_event_kind)(NETWORK_LINK_LOSS + pick(scenario, DEFECT_MTU + 1));
	event.spares[pick(scenario, 2)] = chance(scenario, 0.5);
	defects->loss = 0.1 * (double)pick(scenario, 6);
	defects->jitter_us = MILLISECOND_US << pick(scenario, 10);
	defects->flap.silent_us = 20 * MILLISECOND_US << pick(scenario, 8);
	defects->flap.period_us =
		defects->flap.silent_us + (20 * MILLISECOND_US << pick(scenario, 8));
	defects->mtu_bytes = 200 + 100 * (uint32_t)pick(scenario, 13);
	world_apply(scenario->world, &event);
}

/* Like a mobile link at its worst: bursts, and stalls of up to longer than a dead interval. */
static void stall_link(struct scenario *scenario)
{
	static uint32_t deliveries_ms[] = {1,  1,  1,  2,   2,	 3,   5,   8,	 40,   41,
					   42, 90, 91, 300, 300, 301, 302, 1900, 1900, 1901};
	static const struct trace trace = {.deliveries_ms = deliveries_ms,
					   .count = COUNT_OF(deliveries_ms)};
	struct world *world = scenario->world;
	struct wire *wire = &world->wires[pick(scenario, world->wire_count)];

	world_log(world, &world->nodes[wire->from], "sends by a trace on %s", wire->interface);
	variation_set_trace(world, wire, &trace, pick(scenario, trace_period_us(&trace)));
}

static void heal_link(struct scenario *scenario, size_t link)
{
	struct wire *pair = &scenario->world->wires[2 * link];

	for (size_t way = 0; way < 2; way++) {
		for (enum defect defect = 0; defect < DEFECT_COUNT; defect++) {
			if (!defect_equal(&pair[way].defects, &(struct defects){0}, defect))
				apply(scenario,
				      (enum network_event_kind)(NETWORK_LINK_LOSS + defect), link);
		}
		if (pair[way].traced.trace)
			variation_set_trace(scenario->world, &pair[way], NULL, 0);
	}
}

static void set_demand(struct scenario *scenario, size_t demand, uint64_t rate_bps)
{
	world_apply(scenario->world, &(struct network_event){.kind = NETWORK_DEMAND_RATE,
							     .subject = demand,
							     .rate_bps = rate_bps});
}

static void change_demand(struct scenario *scenario)
{
	const size_t demand = pick(scenario, scenario->network.demand_count);

	set_demand(scenario, demand, pick(scenario, 40) * 1000000);
}

static void maybe_lose_state(struct scenario *scenario, struct node *node)
{
	if (!node->state || chance(scenario, 0.7))
		return;
	world_log(node->world, node, "loses its state file");
	free(node->state);
	node->state = NULL;
}

static void revive(struct scenario *scenario, struct node *node)
{
	if (node->router && !node->stopping)
		return;
	if (!node->router)
		maybe_lose_state(scenario, node);
	if (node->powered)
		node_start(node);
	else
		node_set_power(node, true);
}

static void revive_router(struct scenario *scenario)
{
	struct world *world = scenario->world;
	const uint32_t first = pick_node(scenario)->index;

	for (uint32_t i = 0; i < world->node_count; i++) {
		struct node *node = &world->nodes[(first + i) % world->node_count];

		if (!node->router) {
			revive(scenario, node);
			return;
		}
	}
}

static void end_router(struct scenario *scenario)
{
	static const enum network_event_kind kinds[] = {NETWORK_ROUTER_DOWN, NETWORK_ROUTER_STOP,
							NETWORK_ROUTER_KILL};
	const struct node *node = pick_node(scenario);

	apply(scenario, kinds[pick(scenario, COUNT_OF(kinds))], node->index);
}

static void restart_router(struct scenario *scenario)
{
	node_stop(pick_node(scenario), true);
}

/* As under a supervisor, which starts the daemon again before any neighbour has missed it. */
static void crash_router(struct scenario *scenario)
{
	struct node *node = pick_node(scenario);

	node_kill(node);
	revive(scenario, node);
}

static void reload_router(struct scenario *scenario)
{
	struct node *node = pick_node(scenario);
	struct router_params *params = &node->config.router;

	if (scenario->mixed) {
		params->algorithm = (enum algorithm_id)pick(scenario, ALGORITHM_COUNT);
		params->alpha = algorithm_default_alpha(params->algorithm);
	}
	params->eta = 0.25 * (double)(1 << pick(scenario, 6));
	params->step_fixed = chance(scenario, 0.2);
	node_reload(node);
}

static void drain(struct scenario *scenario)
{
	struct node *node = pick_node(scenario);
	const uint32_t ifindex = (uint32_t)pick(scenario, node->port_count + 1);

	node_drain(node, ifindex, chance(scenario, 0.6));
}

static bool has_covering_route(const struct node *node, const struct prefix *prefix)
{
	for (uint32_t i = 0; i < node->fib.route_count; i++)
		if (fib_route(&node->fib, i).slot != 0 &&
		    prefix_covers(&node->world->catalog.entries[i].prefix, prefix))
			return true;
	return false;
}

/*
 * An address is not removed if that would expose a dead process's route which no daemon can replace
 * in time: one for the prefix itself, or a covering one while no daemon runs.
 */
static void toggle_origin(struct node *node, const struct prefix *prefix, bool anycast)
{
	const uint32_t number = catalog_number(&node->world->catalog, prefix);
	const struct fib_route route = fib_route(&node->fib, number);
	const bool left_over = node->router ? route.slot != 0 && route.slot < node->fib.base
					    : has_covering_route(node, prefix);

	if (!route.local)
		node_announce(node, prefix, anycast);
	else if (!left_over)
		node_withdraw(node, prefix);
}

/* Origins are drawn from few routers, so that they go about as often as they come. */
static struct node *pick_origin(struct scenario *scenario)
{
	return &scenario->world->nodes[scenario->world->node_count - 1 - pick(scenario, 3)];
}

static void toggle_anycast(struct scenario *scenario)
{
	static const struct prefix service = {{FAMILY_IPV6, {0x20, 0x01, 0x0d, 0xb8, [15] = 0x53}},
					      128};
	static const struct prefix internet = {{FAMILY_IPV4, {0}}, 0};
	struct node *node = pick_origin(scenario);

	toggle_origin(node, scenario->covered && chance(scenario, 0.7) ? &internet : &service,
		      true);
}

/* Three prefixes that are not anycast gain and lose origins. */
static void toggle_plain(struct scenario *scenario)
{
	const uint8_t host = (uint8_t)(16 * pick(scenario, 3));

	toggle_origin(pick_origin(scenario), &(struct prefix){{FAMILY_IPV4, {192, 0, 2, host}}, 28},
		      false);
}

/* A prefix gets its first and only origin. */
static void add_prefix(struct scenario *scenario)
{
	struct node *node = pick_node(scenario);
	const uint8_t host = (uint8_t)(4 * node->index + pick(scenario, 4));

	node_announce(node, &(struct prefix){{FAMILY_IPV4, {198, 51, 100, host}}, 32}, false);
}

static void change_weather(struct scenario *scenario)
{
	struct world_faults *faults = &scenario->world->faults;

	faults->control_loss = 0.15 * (double)pick(scenario, 4);
	faults->control_duplication = 0.2 * (double)pick(scenario, 2);
	faults->control_reordering = 0.2 * (double)pick(scenario, 3);
	faults->reordering_ns = 2 * MILLISECOND_NS << pick(scenario, 10);
	faults->group_refusal = chance(scenario, 0.2) ? 0.3 : 0;
	world_log(scenario->world, NULL,
		  "control packets: %.0f%% lost, %.0f%% doubled, %.0f%% held for up to %.0f ms; "
		  "%.0f%% of group writes refused",
		  100 * faults->control_loss, 100 * faults->control_duplication,
		  100 * faults->control_reordering, (double)faults->reordering_ns / MILLISECOND_NS,
		  100 * faults->group_refusal);
}

static const struct misfortune {
	unsigned weight; /* of 100 */
	void (*strike)(struct scenario *scenario);
} misfortunes[] = {
	{7, fail_link},	     {2, fail_one_way},	   {7, mend_link},     {2, partition},
	{3, mend_links},     {4, change_link},	   {8, change_demand}, {6, end_router},
	{9, revive_router},  {6, restart_router},  {4, crash_router},  {3, reload_router},
	{3, drain},	     {10, toggle_anycast}, {5, toggle_plain},  {5, add_prefix},
	{6, change_weather}, {8, spoil_link},	   {2, stall_link},
};

void misfortune_strike(struct scenario *scenario)
{
	const struct misfortune *misfortune = misfortunes;

	for (uint64_t ticket = pick(scenario, 100); ticket >= misfortune->weight; misfortune++)
		ticket -= misfortune->weight;
	misfortune->strike(scenario);
}

void misfortune_end(struct scenario *scenario, bool mend)
{
	struct world *world = scenario->world;

	world->faults = (struct world_faults){0};
	for (size_t link = 0; link < scenario->network.link_count; link++)
		heal_link(scenario, link);
	/* Overload loses control packets too. The slowest link carries all demands at this rate. */
	for (size_t demand = 0; demand < scenario->network.demand_count; demand++) {
		if (world->rates_bps[demand] > 0)
			set_demand(scenario, demand, 200000 * pick(scenario, 2));
	}
	if (!mend)
		return;
	mend_links(scenario);
	for (uint32_t i = 0; i < world->node_count; i++)
		revive(scenario, &world->nodes[i]);
}
