/* Implements a router's callbacks on the wires and the model FIB, and asserts their contract. */
#include "sim/engine/hooks.h"

#include <assert.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "lib/draw.h"
#include "sim/engine/audit.h"
#include "sim/engine/world.h"

#define HEADER_BYTES 48 /* IPv6 and UDP */

struct control_packet {
	uint32_t wire;
	struct datagram datagram;
	uint8_t bytes[];
};

static struct port *port_of(const struct node *node, uint32_t ifindex)
{
	assert(ifindex >= 1 && ifindex <= node->port_count);
	return &node->ports[ifindex - 1];
}

static void hook_send(void *context, const struct datagram *datagram);

/* Forwards an echo packet as the kernel would, whether or not a daemon runs. */
static void echo_forward(struct node *node, struct datagram echo)
{
	echo.destination = echo.source;
	echo.hop_limit--;
	if (!node->drops_echoes)
		hook_send(node, &echo);
}

static void on_arrival(struct world *world, void *subject)
{
	struct control_packet *packet = subject;
	struct wire *wire = &world->wires[packet->wire];

	if (wire->carrier) {
		wire->totals.delivered_bytes += (double)(packet->datagram.size + HEADER_BYTES);
		wire->totals.delivered_packets++;
		if (packet->datagram.size == ECHO_SIZE &&
		    packet->datagram.hop_limit == PROTOCOL_HOP_LIMIT)
			echo_forward(&world->nodes[wire->to], packet->datagram);
		else
			node_receive(&world->nodes[wire->to], &packet->datagram);
	}
	free(packet);
}

static void schedule_arrival(struct world *world, uint32_t wire, const struct datagram *datagram,
			     uint64_t at_ns)
{
	struct control_packet *packet = xreallocarray(NULL, 1, sizeof(*packet) + datagram->size);

	packet->wire = wire;
	packet->datagram = *datagram;
	packet->datagram.ifindex = world->wires[wire ^ 1].ifindex;
	packet->datagram.bytes = memcpy(packet->bytes, datagram->bytes, datagram->size);
	if (draw_chance(&world->random, world->faults.control_reordering))
		at_ns += draw_below(&world->random, world->faults.reordering_ns + 1);
	agenda_add(&world->agenda,
		   (struct agenda_entry){
			   .at_ns = at_ns, .action = on_arrival, .subject = packet, .owned = true});
}

static void hook_send(void *context, const struct datagram *datagram)
{
	const struct node *node = context;
	struct world *world = node->world;
	const uint32_t wire = port_of(node, datagram->ifindex)->wire;

	assert(datagram->size <= PACKET_SIZE_MAX);

	const uint64_t at_ns =
		wire_send_control(&world->wires[wire], world->now_ns,
				  (uint32_t)datagram->size + HEADER_BYTES, &world->random);

	if (at_ns == NEVER_NS || draw_chance(&world->random, world->faults.control_loss))
		return;
	schedule_arrival(world, wire, datagram, at_ns);
	if (draw_chance(&world->random, world->faults.control_duplication))
		schedule_arrival(world, wire, datagram, at_ns);
}

static bool hook_send_echo(void *context, const struct datagram *echo)
{
	hook_send(context, echo);
	return true;
}

/*
 * Adds noise to a counter. The errors of successive reads are independent, and scaled so that their
 * sum over one round has the wanted deviation, however often the router reads.
 */
static uint64_t add_noise(const struct node *node, struct port *port, uint64_t true_bytes)
{
	struct world *world = node->world;

	if (world->now_ns > port->read_ns) {
		const double rounds = (double)(world->now_ns - port->read_ns) / MICROSECOND_NS /
				      (double)node->config.router.update_interval_us;
		const double error =
			world->options.noise * draw_normal(&world->random) / sqrt(rounds);

		port->shown_bytes +=
			(double)(true_bytes - port->true_bytes) * clamp(1 + error, 0, 2);
		port->true_bytes = true_bytes;
		port->read_ns = world->now_ns;
	}
	return (uint64_t)port->shown_bytes;
}

static bool hook_read_counters(void *context, uint64_t now_us, uint32_t ifindex,
			       struct link_counters *counters)
{
	const struct node *node = context;
	struct world *world = node->world;
	struct port *port = port_of(node, ifindex);

	(void)now_us;
	*counters = wire_counters(&world->wires[port->wire], &world->wires[port->wire ^ 1],
				  world->now_ns);
	if (world->options.noise > 0)
		counters->sent_bytes = add_noise(node, port, counters->sent_bytes);
	return true;
}

static void log_group(const struct node *node, uint32_t group, const struct fib_hop *hops,
		      size_t count, bool refused)
{
	const struct world *world = node->world;
	char text[512] = " nothing";
	size_t used = 0;

	for (size_t i = 0; i < count && used < sizeof(text); i++)
		used += (size_t)snprintf(text + used, sizeof(text) - used, " %s:%" PRIu32,
					 world->nodes[world->wires[hops[i].wire].to].name,
					 hops[i].weight);
	world_log(world, node, "group %" PRIu32 " =%s%s", group, text, refused ? ", refused" : "");
}

static bool hook_set_group(void *context, uint32_t group, const struct nexthop *hops, size_t count,
			   uint64_t idle_us)
{
	struct node *node = context;
	struct world *world = node->world;
	struct fib_hop members[NEXTHOPS_MAX];
	bool refused = draw_chance(&world->random, world->faults.group_refusal);
	uint32_t total = 0;

	assert(group != GROUP_NONE && group != GROUP_UNREACHABLE && count <= NEXTHOPS_MAX);
	for (size_t i = 0; i < count; i++) {
		const uint32_t wire = port_of(node, hops[i].ifindex)->wire;
		const struct address far_end = node_address(wire ^ 1);

		assert(hops[i].weight > 0 && address_equal(&hops[i].gateway, &far_end));
		members[i] = (struct fib_hop){wire, hops[i].weight};
		total += hops[i].weight;
		refused |= !world->wires[wire].carrier;
	}
	assert(count == 0 || total == WEIGHT_TOTAL);
	if (world->options.log)
		log_group(node, group, members, count, refused);
	if (refused)
		return false;
	world->changes++;
	if (fib_set_group(&node->fib, group, members, (uint32_t)count, idle_us * MICROSECOND_NS,
			  world->now_ns))
		audit_group_write(node, group);
	return true;
}

static void hook_commit_routes(void *context)
{
	struct node *node = context;
	struct world *world = node->world;

	for (size_t i = 0; i < node->queued_route_count; i++) {
		const struct route_change change = node->queued_routes[i];

		if (world->options.log)
			world_log(world, node, "route %s = group %" PRId32,
				  prefix_text(&world->catalog.entries[change.prefix].prefix).text,
				  (int32_t)change.group);
		fib_set_route(&node->fib, change.prefix, change.group);
		world->changes++;
		audit_route_write(node, change.prefix);
	}
	node->queued_route_count = 0;
}

static void hook_set_route(void *context, const struct prefix *prefix, uint32_t group)
{
	struct node *node = context;

	node->queued_routes = array_extend(node->queued_routes, node->queued_route_count,
					   sizeof(*node->queued_routes));
	node->queued_routes[node->queued_route_count++] =
		(struct route_change){catalog_number(&node->world->catalog, prefix), group};
	uplinks_notice_route(node, prefix, group);
	if (!node->queues_routes)
		hook_commit_routes(node);
}

static void hook_sweep(void *context)
{
	struct node *node = context;

	world_log(node->world, node, "sweeps");
	hook_commit_routes(node);
	fib_sweep(&node->fib);
	node->world->changes++;
	audit_sweep(node);
}

static bool hook_count_buckets(void *context, uint32_t group, const struct nexthop *hops,
			       size_t count, struct bucket_count *counts)
{
	struct node *node = context;

	if (!node->world->counts_flows)
		return false;
	for (size_t i = 0; i < count; i++)
		fib_count_buckets(&node->fib, group, port_of(node, hops[i].ifindex)->wire,
				  node->world->now_ns, &counts[i]);
	return true;
}

static void hook_event(void *context, const struct router_event *event)
{
	const struct node *node = context;

	world_log(node->world, node, "%s: %s", event->kind, event->text);
}

const struct router_ops node_hooks = {
	.send = hook_send,
	.send_echo = hook_send_echo,
	.read_counters = hook_read_counters,
	.set_group = hook_set_group,
	.set_route = hook_set_route,
	.commit_routes = hook_commit_routes,
	.sweep = hook_sweep,
	.count_buckets = hook_count_buckets,
	.event = hook_event,
};
