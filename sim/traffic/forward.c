/* Forwards a packet hop by hop, until it is delivered or lost. */
#include "sim/traffic/forward.h"

#include <math.h>
#include <stdlib.h>

#include "sim/traffic/agnew.h"

#define HOP_LIMIT 255

uint64_t hash_pair(uint64_t a, uint64_t b)
{
	uint64_t state = random_next(&a) ^ b;

	return random_next(&state);
}

static void packet_end(struct packet *packet, const struct node *node)
{
	if (packet->stream->on_end)
		packet->stream->on_end(packet, node);
	free(packet);
}

static void packet_lose(struct packet *packet)
{
	struct tally *tally = &packet->stream->tally;

	tally->lost_packets++;
	tally->lost_bytes += packet->bytes;
	tally->expired += packet->hops == HOP_LIMIT;
	packet_end(packet, NULL);
}

static void packet_deliver(struct packet *packet, const struct node *node)
{
	struct stream *stream = packet->stream;
	struct tally *tally = &stream->tally;
	struct flow *flow = packet->flow;
	const double delay_ms = (double)(node->world->now_ns - packet->sent_ns) / MILLISECOND_NS;

	tally->packets++;
	tally->delivered_bytes += packet->bytes;
	tally->delay_weight++;
	tally->delay_sum_ms += delay_ms;
	if (!isnan(stream->last_delay_ms))
		tally->jitter_sum_ms += fabs(delay_ms - stream->last_delay_ms);
	stream->last_delay_ms = delay_ms;
	if (packet->serial < flow->newest) {
		tally->reordered++;
	} else {
		tally->path_changes += flow->newest != 0 && flow->path != packet->path;
		flow->newest = packet->serial;
		flow->path = packet->path;
	}
	packet_end(packet, node);
}

/* NULL if the node has no route. */
static struct wire *choose_wire(struct node *node, const struct packet *packet, uint32_t prefix)
{
	struct world *world = node->world;
	const struct stream *stream = packet->stream;
	const enum forwarding forwarding = stream->forwarder->forwarding;
	struct fib_group *group = fib_lookup(&node->fib, &world->catalog, prefix);

	if (!group)
		return NULL;
	if (forwarding == FORWARDING_LINEAR || forwarding == FORWARDING_QUADRATIC) {
		struct wire *wire = agnew_choose(node, prefix, stream->mean_bytes,
						 forwarding == FORWARDING_QUADRATIC);

		if (wire)
			return wire;
	}

	/* Each router has its own hash seed, as mindelayd configures. */
	const uint64_t hash = forwarding == FORWARDING_PACKETS
				      ? random_next(&stream->forwarder->random)
				      : hash_pair(packet->flow->identity, node->index);

	return &world->wires[fib_forward(group, hash, world->now_ns)];
}

static void on_arrival(struct world *world, void *subject);

static void packet_forward(struct packet *packet, struct node *node)
{
	struct world *world = node->world;
	struct stream *stream = packet->stream;
	struct nat_step step = {.prefix = stream->prefix};

	if (world->has_uplinks)
		step = nat_forward(
			node,
			&(struct nat_input){
				.flow = &packet->flow->nat,
				.packet = &packet->nat,
				.identity = packet->flow->identity,
				.prefix = stream->prefix,
				.bytes = packet->bytes,
				.arrival = packet->hops > 0 ? &world->wires[packet->wire] : NULL,
			});
	if (!step.wire && node_delivers(node, step.prefix)) {
		if (nat_accept(world, &packet->flow->nat, &packet->nat))
			packet_deliver(packet, node);
		else
			packet_lose(packet);
		return;
	}

	const uint32_t bytes = packet->bytes + packet->nat.encapsulation_bytes;
	struct wire *wire = packet->hops == HOP_LIMIT ? NULL
			    : step.wire		      ? step.wire
						      : choose_wire(node, packet, step.prefix);
	const uint64_t at_ns =
		wire ? wire_send_data(wire, world->now_ns, bytes, bytes - stream->framing_bytes,
				      &stream->forwarder->random)
		     : NEVER_NS;

	if (at_ns == NEVER_NS) {
		packet_lose(packet);
		return;
	}
	packet->wire = (uint32_t)(wire - world->wires);
	packet->path = hash_pair(packet->path, packet->wire);
	packet->hops++;
	agenda_add(&world->agenda,
		   (struct agenda_entry){
			   .at_ns = at_ns, .action = on_arrival, .subject = packet, .owned = true});
}

static void on_arrival(struct world *world, void *subject)
{
	struct packet *packet = subject;
	struct wire *wire = &world->wires[packet->wire];

	if (!wire->carrier) {
		packet_lose(packet);
		return;
	}
	wire->totals.delivered_bytes += packet->bytes + packet->nat.encapsulation_bytes;
	wire->totals.delivered_packets++;
	packet_forward(packet, &world->nodes[wire->to]);
}

void packet_launch(struct packet *packet, struct node *node)
{
	packet->serial = ++packet->stream->sent;
	packet->sent_ns = node->world->now_ns;
	packet_forward(packet, node);
}
