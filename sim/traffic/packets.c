/* Traffic as single packets: UDP from its sources, and TCP from sim/tcp/. */
#include <stdlib.h>

#include "lib/draw.h"
#include "network/source.h"
#include "sim/tcp/demands.h"

/* One UDP demand. */
struct sender {
	struct packets *packets;
	struct stream *stream;
	struct source source;
	uint64_t due_ns;
	struct flow *flows; /* NULL: the demand is TCP */
};

struct packets {
	struct world *world;
	struct forwarder forwarder;
	bool exponential_sizes;
	struct stream *streams; /* by demand */
	struct sender *senders; /* likewise */
	struct tcp_demands *tcp;
	uint64_t sampled_ns;
	double *sampled_bytes; /* by wire */
};

static void on_due(struct world *world, void *subject);

static void sender_schedule(struct sender *sender, uint64_t due_ns)
{
	sender->due_ns = due_ns;
	if (due_ns != NEVER_NS)
		agenda_add(&sender->packets->world->agenda,
			   (struct agenda_entry){
				   .at_ns = due_ns, .action = on_due, .subject = sender});
}

static void on_due(struct world *world, void *subject)
{
	struct sender *sender = subject;
	const struct network_demand *demand = sender->source.demand;
	uint64_t *random = &sender->source.random;

	/* Ignore an agenda entry left from before a change of rate. */
	if (sender->due_ns != world->now_ns)
		return;

	struct packet *packet = xreallocarray(NULL, 1, sizeof(*packet));

	*packet = (struct packet){
		.stream = sender->stream,
		.flow = &sender->flows[draw_below(random, demand->flows)],
		.bytes = demand->packet_bytes,
	};
	if (sender->packets->exponential_sizes)
		packet->bytes = 1 + (uint32_t)draw_exponential(random, demand->packet_bytes - 0.5);
	packet_launch(packet, &world->nodes[demand->from]);
	sender_schedule(sender, source_advance(&sender->source));
}

static void packets_update(void *traffic)
{
	struct packets *packets = traffic;
	const struct world *world = packets->world;

	for (size_t i = 0; i < world->network->demand_count; i++) {
		struct sender *sender = &packets->senders[i];

		if (sender->flows && sender->source.rate_bps != world->rates_bps[i])
			sender_schedule(sender,
					source_set_rate(&sender->source, world->rates_bps[i],
							world->now_ns));
	}
}

static void packets_sample(void *traffic, struct traffic_sample *sample)
{
	struct packets *packets = traffic;
	const struct world *world = packets->world;
	const double seconds = (double)(world->now_ns - packets->sampled_ns) / SECOND_NS;

	sample->total = (struct tally){0};
	for (size_t i = 0; i < world->network->demand_count; i++) {
		struct tally *tally = &packets->streams[i].tally;

		tally_add(&sample->total, tally);
		if (sample->demands)
			tally_add(&sample->demands[i], tally);
		*tally = (struct tally){0};
	}
	for (uint32_t i = 0; i < world->wire_count; i++) {
		const double bytes = world->wires[i].totals.data_bytes;

		sample->load_bps[i] = (bytes - packets->sampled_bytes[i]) * 8 / seconds;
		packets->sampled_bytes[i] = bytes;
	}
	packets->sampled_ns = world->now_ns;
}

static void sender_start(struct packets *packets, size_t index)
{
	const struct network_demand *demand = &packets->world->network->demands[index];
	const uint64_t identity = hash_pair(packets->world->options.seed, index);
	struct flow *flows = xcalloc(demand->flows, sizeof(*flows));

	for (uint32_t i = 0; i < demand->flows; i++)
		flows[i].identity = identity + i;
	packets->senders[index] = (struct sender){
		.packets = packets,
		.stream = &packets->streams[index],
		.source = {.demand = demand, .random = hash_pair(identity, index)},
		.flows = flows,
	};
}

static void *packets_start(struct world *world, const struct traffic_options *options)
{
	const struct network *network = world->network;
	struct packets *packets = xcalloc(1, sizeof(*packets));

	*packets = (struct packets){
		.world = world,
		.forwarder = {world, options->forwarding,
			      hash_pair(world->options.seed, UINT64_MAX)},
		.exponential_sizes = options->exponential_sizes,
		.streams = xcalloc(network->demand_count, sizeof(struct stream)),
		.senders = xcalloc(network->demand_count, sizeof(struct sender)),
		.sampled_ns = world->now_ns,
		.sampled_bytes = xcalloc(world->wire_count, sizeof(double)),
	};
	for (size_t i = 0; i < network->demand_count; i++) {
		const struct network_demand *demand = &network->demands[i];

		packets->streams[i] = (struct stream){
			.forwarder = &packets->forwarder,
			.prefix = world_demand_prefix(world, demand),
			.mean_bytes = demand->packet_bytes,
			.last_delay_ms = NAN,
		};
		if (!demand_is_tcp(demand))
			sender_start(packets, i);
	}
	packets->tcp =
		tcp_demands_start(&packets->forwarder, packets->streams, options->measure_from_us);
	world->counts_flows = true;
	packets_update(packets);
	return packets;
}

static void packets_conclude(void *traffic, struct tcp_figures *total,
			     struct tcp_figures *by_demand)
{
	tcp_demands_conclude(((struct packets *)traffic)->tcp, total, by_demand);
}

static void packets_free(void *traffic)
{
	struct packets *packets = traffic;

	for (size_t i = 0; i < packets->world->network->demand_count; i++)
		free(packets->senders[i].flows);
	tcp_demands_free(packets->tcp);
	free(packets->senders);
	free(packets->streams);
	free(packets->sampled_bytes);
	free(packets);
}

const struct traffic_model packet_model = {
	.name = "packet",
	.start = packets_start,
	.update = packets_update,
	.sample = packets_sample,
	.conclude = packets_conclude,
	.free = packets_free,
};
