/* Follows kernel/uplink/marking.c and the routing rules, and masquerades on every uplink. */
#include "sim/engine/nat.h"

#include <stdlib.h>
#include <string.h>

#include "sim/engine/world.h"

/* As in kernel/uplink/marking.c. */
#define RANK_BUSY_NS (50 * MILLISECOND_NS)
#define FLOW_PACKET_BYTES 1000
#define FLOW_MEMORY_NS (500 * MILLISECOND_NS)

static const struct nat_step drop = {.prefix = PREFIX_NONE};

static void flow_remember(struct node *node, struct nat_entry *entry, size_t direction,
			  const struct nat_input *input)
{
	struct active_flows *flows = &node->nat.exits[entry->number].flows[direction];
	const uint64_t now_ns = node->world->now_ns;
	size_t slot = entry->flow_slots[direction];

	if (entry->number == 0 || input->bytes <= FLOW_PACKET_BYTES)
		return;
	if (slot >= flows->count || flows->list[slot].identity != input->identity) {
		slot = 0;
		while (slot < flows->count && flows->list[slot].seen_ns + FLOW_MEMORY_NS > now_ns)
			slot++;
		if (slot == flows->count)
			flows->list =
				array_extend(flows->list, flows->count++, sizeof(*flows->list));
		entry->flow_slots[direction] = slot;
	}
	flows->list[slot] = (struct active_flow){input->identity, now_ns};
}

unsigned nat_count_flows(const struct nat_exit *exit, size_t direction, uint64_t since_ns)
{
	unsigned count = 0;

	for (size_t i = 0; i < exit->flows[direction].count; i++)
		count += exit->flows[direction].list[i].seen_ns >= since_ns;
	return count;
}

static bool entry_is_valid(const struct nat_entry *entry, const struct node *node, bool tcp)
{
	return entry->node == node &&
	       entry->made_ns >= node->nat.exits[entry->number].cleared_ns[!tcp];
}

/* The exit of the first rank that is free, or if none is, of each rank in turn. */
static unsigned exit_draw(struct nat *nat, enum scope scope, uint64_t now_ns)
{
	for (size_t rank = 0; rank < PLACING_RANKS; rank++) {
		if (nat->rank_free_ns[scope][rank] > now_ns)
			continue;
		nat->rank_free_ns[scope][rank] = now_ns + RANK_BUSY_NS;
		return nat->orders[scope][rank];
	}
	return nat->orders[scope][nat->turn++ % PLACING_RANKS];
}

/* That of the kernel's own default route with the lowest metric. */
static struct wire *first_uplink(const struct node *node)
{
	for (uint32_t i = 0; i < node->port_count; i++) {
		struct wire *wire = &node->world->wires[node->ports[i].wire];

		if (wire->uplink && wire->carrier)
			return wire;
	}
	return NULL;
}

static struct nat_step translate(struct node *node, struct nat_entry *entry, struct wire *uplink,
				 const struct nat_input *input)
{
	if (!uplink || !uplink->carrier)
		return drop;
	entry->uplink = input->packet->address = uplink;
	flow_remember(node, entry, UPLOAD, input);
	return (struct nat_step){.wire = uplink};
}

/* For a packet that has no route but a default. */
static struct nat_step exit_take(struct node *node, const struct nat_input *input)
{
	struct world *world = node->world;
	struct nat *nat = &node->nat;
	const bool enters = !input->arrival;
	struct nat_entry *entry = enters ? &input->flow->first : &input->flow->gateway;

	if (!node->config.uplinks.count && !(enters && nat->places_on_gateways))
		return (struct nat_step){.prefix = input->prefix};
	if (!entry_is_valid(entry, node, input->flow->tcp)) {
		const enum scope scope =
			enters && nat->places_on_gateways ? SCOPE_ANY : SCOPE_LOCAL;

		*entry = (struct nat_entry){.node = node,
					    .number = exit_draw(nat, scope, world->now_ns),
					    .made_ns = world->now_ns};
		nat->exits[entry->number].connections++;
	}

	const struct nat_exit *exit = &nat->exits[entry->number];

	if (exit->uplink)
		return translate(node, entry, exit->uplink, input);
	input->packet->tunnel_end = exit->gateway;
	if (exit->gateway || fib_lookup(&node->fib, &world->catalog, input->prefix))
		return (struct nat_step){.prefix = input->prefix};
	return translate(node, entry, first_uplink(node), input);
}

/*
 * With a fixed split, a connection takes the uplink that the FIBs would give its data. So the walk
 * starts at the server for a download. NULL if the data crosses no uplink.
 */
static struct wire *fixed_uplink(const struct node *client, const struct nat_input *input)
{
	struct world *world = client->world;
	const bool download = input->flow->server != NULL;
	const struct node *node = download ? input->flow->server : client;
	const uint32_t prefix = download ? input->flow->client_prefix : input->prefix;
	uint64_t random = input->identity;

	for (uint32_t hops = 0; hops < world->node_count; hops++) {
		struct fib_group *group = fib_lookup(&node->fib, &world->catalog, prefix);

		if (!group)
			break;

		struct wire *wire =
			&world->wires[fib_forward(group, random_next(&random), world->now_ns)];
		struct wire *outward = download ? world_wire_back(world, wire) : wire;

		if (outward->uplink)
			return outward;
		node = &world->nodes[wire->to];
	}
	return NULL;
}

/* Like masquerading, it forgets a connection whose uplink has lost carrier. */
static void fixed_place(const struct node *node, const struct nat_input *input)
{
	struct nat_entry *entry = &input->flow->first;

	if (!entry->uplink || !entry->uplink->carrier)
		entry->uplink = fixed_uplink(node, input);
	input->packet->must_cross = input->packet->address = entry->uplink;
}

/* False if conntrack does not know the connection that a reply belongs to. */
static bool reply_translate(struct node *node, const struct nat_input *input)
{
	struct nat_flow *opener = input->flow->opener;
	struct nat_entry *entry = opener->gateway.node == node ? &opener->gateway : &opener->first;

	if (entry->uplink != world_wire_back(node->world, input->arrival))
		return false;
	flow_remember(node, entry, DOWNLOAD, input);
	return node->world->options.fixed_split || entry_is_valid(entry, node, opener->tcp);
}

static bool has_specific_route(const struct node *node, uint32_t prefix)
{
	const struct catalog_entry *entries = node->world->catalog.entries;

	for (; prefix != PREFIX_NONE && entries[prefix].prefix.length > 0;
	     prefix = entries[prefix].cover) {
		const struct fib_route route = fib_route(&node->fib, prefix);

		if (route.local || route.slot != 0)
			return true;
	}
	return false;
}

struct nat_step nat_forward(struct node *node, const struct nat_input *input)
{
	struct world *world = node->world;
	struct nat_packet *packet = input->packet;
	const struct nat_flow *opener = input->flow->opener;
	struct nat_step step = {.prefix = input->prefix};

	packet->encapsulation_bytes = 0;
	if (!input->arrival && opener && opener->address)
		packet->must_cross = world_wire_back(world, opener->address);
	if (!input->arrival && !opener && world->options.fixed_split)
		fixed_place(node, input);
	if (input->arrival && input->arrival == packet->must_cross) {
		packet->must_cross = NULL;
		if (opener && !reply_translate(node, input))
			return drop;
	}
	if (packet->must_cross)
		return packet->must_cross->from == node->index
			       ? (struct nat_step){.wire = packet->must_cross}
			       : (struct nat_step){.prefix = world_site_prefix(
							   world, packet->must_cross->from)};
	if (packet->tunnel_end == node)
		packet->tunnel_end = NULL;
	if (!packet->tunnel_end && !packet->address && !opener && !world->options.fixed_split &&
	    !has_specific_route(node, input->prefix))
		step = exit_take(node, input);
	if (packet->tunnel_end) {
		packet->encapsulation_bytes = TUNNEL_OVERHEAD;
		step.prefix = uplinks_tunnel_prefix(packet->tunnel_end);
	}
	return step;
}

bool nat_accept(struct world *world, struct nat_flow *flow, const struct nat_packet *packet)
{
	if (flow->address && packet->address != flow->address) {
		world->exit_changes += !flow->reset;
		flow->reset |= flow->established;
	}
	if (!flow->reset)
		flow->address = packet->address;
	return !flow->reset;
}

void nat_flush(struct nat *nat)
{
	for (size_t i = 0; i < COUNT_OF(nat->exits); i++) {
		nat->exits[i].uplink = NULL;
		nat->exits[i].gateway = NULL;
	}
	memset(nat->orders, 0, sizeof(nat->orders));
	nat->places_on_gateways = false;
}

void nat_forget_connections(struct nat *nat, uint64_t now_ns)
{
	for (size_t i = 0; i < COUNT_OF(nat->exits); i++)
		nat->exits[i].cleared_ns[0] = nat->exits[i].cleared_ns[1] = now_ns;
}

void nat_free(struct nat *nat)
{
	for (size_t i = 0; i < COUNT_OF(nat->exits); i++)
		for (size_t j = 0; j < DIRECTIONS; j++)
			free(nat->exits[i].flows[j].list);
}
