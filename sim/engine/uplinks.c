/*
 * Answers the exits' callbacks from the wires and the NAT model. The router at the far end of an
 * uplink is the provider, and answers echoes for every probe host.
 */
#include "sim/engine/uplinks.h"

#include <stdlib.h>
#include <string.h>

#include "sim/engine/audit.h"
#include "sim/engine/world.h"

#define ECHO_BYTES 28 /* IPv4 and ICMP */
#define TUNNEL_ECHO_BYTES (48 + TUNNEL_OVERHEAD)
#define TUNNEL_IFINDEX UINT32_MAX

struct echo_packet {
	struct icmp_echo echo;
	struct node *sender;
	struct node *responder; /* NULL once it is a reply */
	struct wire *wire;	/* the one that it is crossing */
	uint64_t identity;
	unsigned hops;
};

static uint32_t tunnel_prefix(const struct node *node, uint8_t family)
{
	const struct prefix prefix = {tunnel_address(node->config.router.router_id, family), 128};

	return catalog_number(&node->world->catalog, &prefix);
}

uint32_t uplinks_tunnel_prefix(const struct node *node)
{
	return tunnel_prefix(node, FAMILY_NONE);
}

static struct wire *wire_of(const struct node *node, uint32_t ifindex)
{
	return ifindex != 0 ? &node->world->wires[node->ports[ifindex - 1].wire] : NULL;
}

void uplinks_mark_wires(struct world *world)
{
	for (struct wire *wire = world->wires; wire < world->wires + world->wire_count; wire++) {
		wire->uplink =
			uplink_find(&world->nodes[wire->from].config.uplinks, wire->interface);
		if (wire->uplink)
			wire->ignored = world_wire_back(world, wire)->ignored = world->has_uplinks =
				true;
	}
}

static void on_echo_arrival(struct world *world, void *subject);

static void echo_cross(struct world *world, struct echo_packet *packet, struct wire *wire)
{
	const uint32_t bytes =
		packet->echo.ifindex == TUNNEL_IFINDEX ? TUNNEL_ECHO_BYTES : ECHO_BYTES;
	const uint64_t at_ns =
		wire && packet->hops++ < 2 * world->node_count
			? wire_send_data(wire, world->now_ns, bytes, bytes, &world->random)
			: NEVER_NS;

	if (at_ns == NEVER_NS) {
		free(packet);
		return;
	}
	packet->wire = wire;
	agenda_add(&world->agenda, (struct agenda_entry){.at_ns = at_ns,
							 .action = on_echo_arrival,
							 .subject = packet,
							 .owned = true});
}

/* NULL if the node has no route to the other's end of the tunnel. */
static struct wire *tunnel_wire(const struct node *node, const struct node *end, uint64_t identity)
{
	struct world *world = node->world;
	const uint32_t prefix = uplinks_tunnel_prefix(end);
	struct fib_group *group = fib_lookup(&node->fib, &world->catalog, prefix);

	identity += node->index;
	return group ? &world->wires[fib_forward(group, random_next(&identity), world->now_ns)]
		     : NULL;
}

static void reply_take(struct node *node, const struct icmp_echo *reply)
{
	struct node_uplinks *uplinks = &node->uplinks;

	if (node->paused) {
		uplinks->held =
			array_extend(uplinks->held, uplinks->held_count, sizeof(*uplinks->held));
		uplinks->held[uplinks->held_count++] =
			(struct held_reply){*reply, node_clock_us(node)};
	} else if (uplinks->exits) {
		exits_receive(uplinks->exits, reply, node_clock_us(node));
	}
}

static void on_echo_arrival(struct world *world, void *subject)
{
	struct echo_packet *packet = subject;
	struct wire *wire = packet->wire;
	struct node *node = &world->nodes[wire->to];
	const bool tunneled = packet->echo.ifindex == TUNNEL_IFINDEX;

	if (!wire->carrier) {
		free(packet);
		return;
	}
	wire->totals.delivered_bytes += tunneled ? TUNNEL_ECHO_BYTES : ECHO_BYTES;
	wire->totals.delivered_packets++;
	if (node == packet->responder &&
	    (!tunneled || node_delivers(node, uplinks_tunnel_prefix(node))))
		packet->responder = NULL;
	if (node == packet->sender && !packet->responder) {
		reply_take(node, &packet->echo);
		free(packet);
		return;
	}
	echo_cross(world, packet,
		   tunneled ? tunnel_wire(node,
					  packet->responder ? packet->responder : packet->sender,
					  packet->identity)
			    : world_wire_back(world, wire));
}

static void hook_send_echo(void *context, const struct exit *exit, const struct icmp_echo *echo)
{
	struct node *node = context;
	const struct nat_exit *target = &node->nat.exits[exit->number];

	if (!target->uplink && !target->gateway)
		return;

	struct echo_packet *packet = xcalloc(1, sizeof(*packet));

	*packet = (struct echo_packet){
		.echo = *echo,
		.sender = node,
		.responder =
			target->uplink ? &node->world->nodes[target->uplink->to] : target->gateway,
		.identity = (uint64_t)echo->id << 32,
	};
	echo_cross(node->world, packet,
		   target->uplink ? target->uplink
				  : tunnel_wire(node, target->gateway, packet->identity));
}

static bool hook_read_bytes(void *context, const struct exit *exit, uint64_t bytes[DIRECTIONS])
{
	const struct node *node = context;
	struct wire *wire = wire_of(node, exit->link.ifindex);
	const struct link_counters counters =
		wire_counters(wire, world_wire_back(node->world, wire), node->world->now_ns);

	bytes[DOWNLOAD] = counters.received_bytes;
	bytes[UPLOAD] = counters.sent_bytes;
	return true;
}

static unsigned hook_count_flows(void *context, const struct exit *exit, size_t direction,
				 uint64_t window_us)
{
	const struct node *node = context;
	const uint64_t now_ns = node->world->now_ns;

	return nat_count_flows(&node->nat.exits[exit->number], direction,
			       now_ns - min_u64(now_ns, window_us * MICROSECOND_NS));
}

static uint64_t hook_count_connections(void *context, const struct exit *exit)
{
	const struct node *node = context;

	return node->nat.exits[exit->number].connections;
}

static struct node *node_with_id(const struct world *world, uint32_t router_id)
{
	for (uint32_t i = 0; i < world->node_count; i++)
		if (world->nodes[i].config.router.router_id == router_id)
			return &world->nodes[i];
	return NULL;
}

static void hook_install(void *context, bool changed)
{
	struct node *node = context;
	struct exits *exits = node->uplinks.exits;
	struct nat *nat = &node->nat;

	if (changed) {
		nat_flush(nat);
		exits_set_tunnel(exits,
				 exits->count > 0 && exits_need_tunnel(exits) ? TUNNEL_IFINDEX : 0);
		for (size_t i = 0; i < exits->count; i++) {
			const struct exit *exit = exits->list[i];

			if (exit->settings)
				nat->exits[exit->number].uplink = wire_of(node, exit->link.ifindex);
			else
				nat->exits[exit->number].gateway =
					node_with_id(node->world, exit->router_id);
		}
		nat->places_on_gateways = scope_is_used(exits, SCOPE_ANY);
	}
	for (size_t scope = 0; scope < SCOPES; scope++)
		memcpy(nat->orders[scope], exits->orders[scope][IPV4], sizeof(nat->orders[scope]));
}

static bool hook_end_connections(void *context, const struct exit *exit, size_t family,
				 bool only_datagrams)
{
	struct node *node = context;

	for (size_t i = only_datagrams; family == IPV4 && i < 2; i++)
		node->nat.exits[exit->number].cleared_ns[i] = node->world->now_ns;
	return true;
}

static void hook_store(void *context, const char *text)
{
	struct node *node = context;

	free(node->uplinks.stored);
	node->uplinks.stored = xstrdup(text);
}

static void hook_wake_router(void *context)
{
	node_wake(context);
}

static void hook_event(void *context, const struct router_event *event)
{
	const struct node *node = context;

	world_log(node->world, node, "%s: %s", event->kind, event->text);
}

static const struct exits_ops hooks = {
	.read_bytes = hook_read_bytes,
	.count_flows = hook_count_flows,
	.count_connections = hook_count_connections,
	.send_echo = hook_send_echo,
	.install = hook_install,
	.end_connections = hook_end_connections,
	.store = hook_store,
	.wake_router = hook_wake_router,
	.event = hook_event,
};

static void local_set(struct node *node, uint32_t prefix, bool local)
{
	if (fib_route(&node->fib, prefix).local == local)
		return;
	fib_set_local(&node->fib, prefix, local);
	node->world->changes++;
	audit_route_write(node, prefix);
}

/* Tells the FIB which of the exits' prefixes end here. */
static void locals_set(struct node *node, bool has_tunnel, struct default_offer offer)
{
	if (has_tunnel || node->uplinks.had_tunnel) {
		local_set(node, uplinks_tunnel_prefix(node), has_tunnel);
		local_set(node, tunnel_prefix(node, FAMILY_IPV4), offer.tunneled);
	}
	node->uplinks.had_tunnel = has_tunnel;
	if (node->config.uplinks.count > 0)
		local_set(node, world_site_prefix(node->world, NETWORK_NOWHERE), offer.announced);
}

static void on_tick(struct world *world, void *subject);

static void tick_at(struct node *node, uint64_t at_ns)
{
	if (at_ns >= node->uplinks.due_ns)
		return;
	node->uplinks.due_ns = at_ns;
	agenda_add(&node->world->agenda,
		   (struct agenda_entry){.at_ns = at_ns, .action = on_tick, .subject = node});
}

static void on_tick(struct world *world, void *subject)
{
	struct node *node = subject;
	struct exits *exits = node->uplinks.exits;

	if (node->uplinks.due_ns != world->now_ns)
		return;
	node->uplinks.due_ns = NEVER_NS;
	if (!exits || node->paused)
		return;
	exits_prepare(exits, node_clock_us(node));
	tick_at(node, node_deadline_ns(node, exits_run(exits, node_clock_us(node))));
	locals_set(node, exits->tunnel_ifindex != 0, exits->offers[IPV4]);
}

static struct exit_link link_named(const struct node *node, const char *name)
{
	for (uint32_t ifindex = 1; ifindex <= node->port_count; ifindex++) {
		const struct wire *wire = &node->world->wires[node->ports[ifindex - 1].wire];

		if (strcmp(wire->interface, name) == 0)
			return (struct exit_link){
				.ifindex = ifindex,
				.up = wire->carrier,
				.shaper_bps = wire->hidden ? 0 : (uint64_t)wire->bandwidth_bps,
				.routed[IPV4] = wire->carrier,
				.route_metric[IPV4] = ifindex,
				.next_hop[IPV4] = {FAMILY_IPV4, {100, 64, (uint8_t)ifindex, 1}},
			};
	}
	return (struct exit_link){0};
}

void uplinks_update(struct node *node)
{
	struct exits *exits = node->uplinks.exits;

	exits_configure(exits, node->config.uplinks.list, node->config.uplinks.count,
			node_clock_us(node));
	for (size_t i = 0; i < exits->count; i++) {
		const struct exit_link link = link_named(node, exits->list[i]->name);

		if (exits->list[i]->settings)
			exit_set_link(exits, exits->list[i], &link);
	}
	if (exits->count > 0)
		tick_at(node, node->world->now_ns);
}

void uplinks_start(struct node *node)
{
	struct exits *exits = node->uplinks.exits = xcalloc(1, sizeof(*exits));
	char *text = node->uplinks.stored ? xstrdup(node->uplinks.stored) : NULL;

	*exits = (struct exits){
		.ops = &hooks,
		.context = node,
		.router = node->router,
		.router_id = node->config.router.router_id,
		.random = node->world->options.seed ^ node->world->now_ns,
		.has_interfaces = node->config.interface_count > 0,
	};
	node->uplinks.due_ns = NEVER_NS;
	exits_restore(exits, text, node_clock_us(node));
	free(text);
	uplinks_update(node);
}

static void held_free(struct node_uplinks *uplinks)
{
	free(uplinks->held);
	uplinks->held = NULL;
	uplinks->held_count = 0;
}

void uplinks_resume(struct node *node)
{
	for (size_t i = 0; i < node->uplinks.held_count; i++)
		exits_receive(node->uplinks.exits, &node->uplinks.held[i].echo,
			      node->uplinks.held[i].arrived_at_us);
	held_free(&node->uplinks);
	if (node->uplinks.exits->count > 0)
		tick_at(node, node->world->now_ns);
}

void uplinks_end(struct node *node)
{
	held_free(&node->uplinks);
	if (node->uplinks.exits)
		exits_free(node->uplinks.exits);
	free(node->uplinks.exits);
	node->uplinks.exits = NULL;
}

void uplinks_flush(struct node *node)
{
	nat_flush(&node->nat);
	locals_set(node, false, (struct default_offer){0});
}

void uplinks_notice_route(struct node *node, const struct prefix *prefix, uint32_t group)
{
	if (node->uplinks.exits &&
	    exits_notice_route(node->uplinks.exits, prefix, group, node_clock_us(node)))
		tick_at(node, node->world->now_ns);
}

bool uplinks_notice_offer(struct node *node, const struct prefix *prefix, bool offered)
{
	return exits_notice_offer(node->uplinks.exits, prefix, offered,
				  node->config.uplinks.count > 0);
}

bool uplinks_are_ready(const struct world *world)
{
	for (uint32_t i = 0; i < world->node_count; i++) {
		const struct exits *exits = world->nodes[i].uplinks.exits;

		for (size_t j = 0; exits && j < exits->count; j++)
			if (path_liveness(exits->list[j], IPV4) == LIVENESS_CHECKING ||
			    strcmp(view_router(exits->router).state, "starting") == 0)
				return false;
	}
	return true;
}
