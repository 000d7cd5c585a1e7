/* Builds the world from a network, runs it, and applies the network's events. */
#include "sim/engine/world.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "lib/draw.h"
#include "sim/engine/audit.h"
#include "sim/engine/fixed.h"
#include "sim/engine/variation.h"

/* Nodes start with random uptimes up to this, so that clocks exceed 2^32 us and 2^32 ms. */
#define UPTIME_MAX_US (UINT64_C(100) * 86400 * SECOND_US)

void world_log(const struct world *world, const struct node *node, const char *format, ...)
{
	FILE *log = world->options.log;
	va_list arguments;

	if (!log)
		return;
	fprintf(log, "%11.6f %s ", (double)world->now_ns / SECOND_NS, node ? node->name : "-");
	va_start(arguments, format);
	vfprintf(log, format, arguments);
	va_end(arguments);
	fputc('\n', log);
}

static struct prefix router_prefix(size_t router)
{
	return (struct prefix){
		{FAMILY_IPV4,
		 {(uint8_t)(10 + (router >> 16)), (uint8_t)(router >> 8), (uint8_t)router}},
		24};
}

uint32_t world_site_prefix(struct world *world, size_t router)
{
	const struct prefix prefix = router == NETWORK_NOWHERE
					     ? (struct prefix){.address.family = FAMILY_IPV4}
					     : router_prefix(router);

	return catalog_number(&world->catalog, &prefix);
}

uint32_t world_demand_prefix(struct world *world, const struct network_demand *demand)
{
	return world_site_prefix(world, network_demand_sink(demand));
}

static void add_wire(struct world *world, uint32_t index)
{
	const struct network_link *link = &world->network->links[index / 2];
	const size_t way = index % 2;
	struct wire *wire = &world->wires[index];
	struct node *node = &world->nodes[link->end[way]];

	*wire = (struct wire){
		.from = (uint32_t)link->end[way],
		.to = (uint32_t)link->end[1 - way],
		.bandwidth_bps = (double)link->bandwidth_bps[way],
		.capacity_bps = (double)link->bandwidth_bps[way],
		.delay_ns = link->delay_us[way] * MICROSECOND_NS,
		.buffer_ns = link->buffer_us * MICROSECOND_NS,
		.hidden = link->hidden,
		.priority = link->priority,
		.carrier = true,
		.defects = link->defects[way],
		.fluid_packet_bytes = FULL_PACKET_BYTES,
	};
	if (wire->from == wire->to)
		return;
	node->ports = array_extend(node->ports, node->port_count, sizeof(*node->ports));
	node->ports[node->port_count].wire = index;
	wire->ifindex = ++node->port_count;
}

static void name_interfaces(struct world *world, const struct node *node)
{
	size_t count;
	struct network_interface *interfaces =
		network_interfaces(world->network, node->index, &count);

	for (size_t i = 0; i < count; i++) {
		struct wire *wire = &world->wires[interfaces[i].end];

		memcpy(wire->interface, interfaces[i].name, sizeof(wire->interface));
		wire->ignored = !network_uses_interface(&node->config, wire->interface);
	}
	free(interfaces);
}

static bool add_node(struct world *world, struct diagnostics *diagnostics)
{
	const struct world_options *options = &world->options;
	const uint32_t index = world->node_count;
	const struct network_router *router = &world->network->routers[index];
	const struct prefix own = router_prefix(index);
	struct node *node = &world->nodes[index];

	*node = (struct node){
		.world = world,
		.index = index,
		.name = router->name,
		.powered = true,
		.wake_ns = NEVER_NS,
		.alarm_ns = NEVER_NS,
	};
	if (!network_router_config(world->network, index, options->overrides,
				   options->override_count, &node->config, diagnostics))
		return false;
	network_add_interfaces(world->network, index, &node->config);
	world->node_count++;
	node->clock_offset_us = draw_below(&world->random, UPTIME_MAX_US);
	node->clock_rate = 1 + options->drift * (2 * random_unit(&world->random) - 1);
	if (node->config.router.router_id == 0)
		node->config.router.router_id = index + 1;
	node->config.router.keyring = (struct keyring){.count = options->unsigned_packets ? 0 : 1};

	node_announce(node, &own, false);
	if (router->gateway)
		node_announce(node, &(struct prefix){.address.family = FAMILY_IPV4}, true);
	for (size_t i = 0; i < node->config.announcement_count; i++)
		node_announce(node, &node->config.announcements[i].prefix,
			      node->config.announcements[i].anycast);
	node_start_at(node, draw_below(&world->random,
				       node->config.router.update_interval_us * MICROSECOND_NS));
	return true;
}

struct world *world_new(const struct network *network, const struct world_options *options,
			struct diagnostics *diagnostics)
{
	struct world *world = xcalloc(1, sizeof(*world));

	world->network = network;
	world->options = *options;
	world->burst_us = network_burst_us(network, options->overrides, options->override_count);
	world->random = options->seed;
	world->nodes = xcalloc(network->router_count, sizeof(*world->nodes));
	while (world->node_count < network->router_count) {
		if (!add_node(world, diagnostics)) {
			world_free(world);
			return NULL;
		}
	}
	world->wires = xcalloc(2 * network->link_count, sizeof(*world->wires));
	while (world->wire_count < 2 * network->link_count)
		add_wire(world, world->wire_count++);
	for (uint32_t i = 0; i < world->node_count; i++)
		name_interfaces(world, &world->nodes[i]);
	uplinks_mark_wires(world);
	world->rates_bps = xcalloc(network->demand_count, sizeof(*world->rates_bps));
	for (size_t i = 0; i < network->demand_count; i++)
		world->rates_bps[i] = network->demands[i].rate_bps;
	if (options->fixed_split)
		fixed_install(world);
	return world;
}

void world_free(struct world *world)
{
	for (uint32_t i = 0; i < world->node_count; i++)
		node_free(&world->nodes[i]);
	for (uint32_t i = 0; i < world->wire_count; i++)
		wire_free(&world->wires[i]);
	agenda_free(&world->agenda);
	catalog_free(&world->catalog);
	free(world->nodes);
	free(world->wires);
	free(world->rates_bps);
	free(world);
}

uint64_t world_round_ns(const struct world *world)
{
	uint64_t round_us = world->nodes[0].config.router.update_interval_us;

	for (uint32_t i = 1; i < world->node_count; i++)
		round_us = min_u64(round_us, world->nodes[i].config.router.update_interval_us);
	return round_us * MICROSECOND_NS;
}

uint64_t world_patience_ns(const struct world *world)
{
	uint64_t longest_us = 0;

	for (uint32_t i = 0; i < world->node_count; i++) {
		const struct router_params *params = &world->nodes[i].config.router;

		longest_us = max_u64(longest_us,
				     max_u64(params->dead_interval_us, params->update_interval_us));
	}
	return longest_us * MICROSECOND_NS;
}

void world_run_until(struct world *world, uint64_t until_ns)
{
	struct agenda_entry entry;

	while (agenda_take(&world->agenda, until_ns, &entry)) {
		world->now_ns = entry.at_ns;
		entry.action(world, entry.subject);
	}
	world->now_ns = until_ns;
}

static void tell_ends(struct world *world, const struct wire *pair)
{
	for (size_t way = 0; way < 2; way++) {
		if (pair[way].ifindex != 0)
			node_update_port(&world->nodes[pair[way].from], pair[way].ifindex);
	}
}

void world_update_carrier(struct world *world, uint32_t link)
{
	struct wire *pair = &world->wires[2 * (size_t)link];
	const bool carrier = !pair->unplugged && world->nodes[pair->from].powered &&
			     world->nodes[pair->to].powered;

	if (carrier == pair->carrier)
		return;
	for (uint32_t way = 0; way < 2; way++) {
		wire_advance(&pair[way], world->now_ns);
		pair[way].carrier = carrier;
		if (!carrier)
			fib_remove_wire(&world->nodes[pair[way].from].fib, 2 * link + way,
					world->now_ns);
	}
	world->changes++;
	tell_ends(world, pair);
}

static void change_wire(struct world *world, struct wire *wire, size_t way,
			const struct network_event *event)
{
	switch (event->kind) {
	case NETWORK_LINK_DOWN:
		wire->unplugged = true;
		break;
	case NETWORK_LINK_UP:
		wire->unplugged = false;
		wire->silent = false;
		break;
	case NETWORK_LINK_SILENT:
		wire->silent = true;
		break;
	case NETWORK_LINK_BANDWIDTH:
		if (wire->bandwidth_bps > 0)
			wire->bandwidth_bps = wire->capacity_bps = (double)event->rate_bps;
		break;
	case NETWORK_LINK_DELAY:
		wire->delay_ns = event->delay_us * MICROSECOND_NS;
		break;
	default:
		network_change_defects(event, way, &wire->defects);
		if (event->kind == NETWORK_LINK_FLAP && !event->spares[way])
			variation_restart_flap(world, wire);
		break;
	}
}

static void change_link(struct world *world, const struct network_event *event)
{
	struct wire *pair = &world->wires[2 * event->subject];

	for (size_t way = 0; way < 2; way++) {
		wire_advance(&pair[way], world->now_ns);
		change_wire(world, &pair[way], way, event);
	}
	world_update_carrier(world, (uint32_t)event->subject);
	if (event->kind == NETWORK_LINK_BANDWIDTH)
		tell_ends(world, pair);
}

void world_apply(struct world *world, const struct network_event *event)
{
	FILE *log = world->options.log;

	if (log) {
		fprintf(log, "%11.6f - ", (double)world->now_ns / SECOND_NS);
		network_print_event(world->network, event, log);
		fputc('\n', log);
	}
	world->changes++;
	switch (event->kind) {
	case NETWORK_LINK_DOWN:
	case NETWORK_LINK_UP:
	case NETWORK_LINK_SILENT:
	case NETWORK_LINK_BANDWIDTH:
	case NETWORK_LINK_DELAY:
	case NETWORK_LINK_LOSS:
	case NETWORK_LINK_JITTER:
	case NETWORK_LINK_FLAP:
	case NETWORK_LINK_MTU:
	case NETWORK_LINK_POLICER:
		change_link(world, event);
		break;
	case NETWORK_ROUTER_DOWN:
	case NETWORK_ROUTER_UP:
		node_set_power(&world->nodes[event->subject], event->kind == NETWORK_ROUTER_UP);
		break;
	case NETWORK_ROUTER_STOP:
	case NETWORK_ROUTER_RESTART:
		node_stop(&world->nodes[event->subject], event->kind == NETWORK_ROUTER_RESTART);
		break;
	case NETWORK_ROUTER_KILL:
		node_kill(&world->nodes[event->subject]);
		break;
	case NETWORK_ROUTER_START:
		node_start(&world->nodes[event->subject]);
		break;
	case NETWORK_ROUTER_PAUSE:
		node_pause(&world->nodes[event->subject]);
		break;
	case NETWORK_ROUTER_RESUME:
		node_resume(&world->nodes[event->subject]);
		break;
	case NETWORK_DEMAND_RATE:
		world->rates_bps[event->subject] = event->rate_bps;
		world->rate_changes++;
		break;
	case NETWORK_ADVERT_LOSS:
		world->faults.control_loss = event->loss;
		break;
	}
	if (world->options.fixed_split &&
	    (event->kind == NETWORK_LINK_UP || event->kind == NETWORK_ROUTER_UP))
		fixed_install(world);
}
