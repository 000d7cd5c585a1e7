/*
 * The numbered packets to and from one neighbour: their content, their timing, and their loss. No
 * packet is retransmitted. The adverts of a lost one are queued again, and sent with their current
 * values.
 */
#include "proto/session/channel.h"

#include <stdlib.h>

#include "proto/prefix/transfer.h"
#include "proto/route/advert.h"
#include "proto/session/packet.h"

/* One acknowledgement must cover all packets in flight, and the hellos sent beyond this limit. */
#define IN_FLIGHT_MAX (ACK_BITS * 3 / 4)

/* With at most this many packets unacknowledged, 16 bits identify a sequence number. */
#define UNSETTLED_MAX 1024

/* Even with no budget left, this many adverts go with each default hello, by priority. */
#define TRICKLE_ADVERTS 4
#define TRICKLE_PAUSE_US (DEFAULT_HELLO_US - GRANULARITY_US)

/* If alpha is 0 we do not use potentials, and add ours only to one in so many short hellos. */
#define POTENTIAL_EVERY 4

/* The fraction of a busy link that prefix lists may take, and of an idle one that they leave. */
#define SERVE_FRACTION 0.25

void channel_free(struct channel *channel)
{
	for (size_t priority = 0; priority < SEND_PRIORITIES; priority++)
		bitset_clear(&channel->adverts[priority]);
	free(channel->requests);
	free(channel->orders);
}

void channel_restart(struct channel *channel, uint32_t sequence)
{
	/* Leave our last packet open: the new session's ack of it gives a delay sample. */
	const uint32_t settled = channel->sent - (channel->sent > 0);

	channel_free(channel);
	*channel = (struct channel){
		.sent = channel->sent,
		.settled = settled,
		.needs_ack = settled,
		.last_advert = settled,
		.received = sequence - 1,
		.has_response = channel->has_response,
		.response = channel->response,
	};
}

static uint32_t nearest(uint16_t low_bits, uint32_t near)
{
	const uint32_t least = near - INT16_MAX;

	return least + (uint16_t)(low_bits - least);
}

bool channel_restore_hello(const struct neighbor *neighbor, const struct short_hello *shortened,
			   struct hello *hello)
{
	*hello = neighbor->channel.greeting.heard;
	hello->flags = shortened->flags;
	hello->sequence = nearest(shortened->sequence, hello->sequence);
	hello->ack = nearest(shortened->ack, neighbor->channel.sent);
	hello->ack_bits = shortened->ack_bits;
	return neighbor->in_session && hello->session != 0 &&
	       hello->peer_session == neighbor->session &&
	       shortened->sessions == (hello->session ^ neighbor->session);
}

void channel_record(struct channel *channel, const struct hello *hello, uint32_t transit_us)
{
	if (serial_after(hello->sequence, channel->received)) {
		const uint32_t ahead = hello->sequence - channel->received;

		channel->received_bits = ahead < ACK_BITS ? channel->received_bits << ahead : 0;
		channel->received = hello->sequence;
		channel->transit_us = transit_us;
		channel->greeting.heard = *hello;
	}
	if (channel->received - hello->sequence < ACK_BITS)
		channel->received_bits |= UINT64_C(1) << (channel->received - hello->sequence);
	if (hello->flags & HELLO_ANSWER)
		channel->due_at_us = 0;
}

static void deliveries_count(struct router *router, struct neighbor *neighbor,
			     const struct hello *hello)
{
	const struct channel *channel = &neighbor->channel;
	const uint32_t count = (uint32_t)min_u64(hello->ack - channel->settled, ACK_BITS);

	for (uint32_t age = count; age-- > 0;)
		if (channel->sent - (hello->ack - age) < ACK_BITS &&
		    link_count_arrival(&neighbor->link, hello->ack - age,
				       hello->ack_bits >> age & 1))
			neighbor_note_mtu(router, neighbor);
}

bool channel_acknowledge(struct router *router, struct neighbor *neighbor,
			 const struct hello *hello)
{
	struct channel *channel = &neighbor->channel;

	if (!serial_after(hello->ack, channel->settled) || serial_after(hello->ack, channel->sent))
		return false;

	const uint32_t count = hello->ack - channel->settled;
	const uint64_t mask = count < ACK_BITS ? (UINT64_C(1) << count) - 1 : UINT64_MAX;
	const uint32_t lost = count - (uint32_t)__builtin_popcountll(hello->ack_bits & mask);

	if (lost > 0 && serial_after(channel->last_advert, channel->settled))
		adverts_repeat_lost(router, neighbor, hello);
	deliveries_count(router, neighbor, hello);
	channel->loss += ((double)lost / count - channel->loss) * fmin(count / (ACK_BITS / 2.0), 1);
	channel->settled = hello->ack;
	channel->retries = 0;
	/* Keep these up with the acknowledgements, or after a wrap they would seem to be ahead. */
	if (!serial_after(channel->needs_ack, hello->ack))
		channel->needs_ack = hello->ack;
	if (!serial_after(channel->last_advert, hello->ack))
		channel->last_advert = hello->ack;
	return true;
}

void channel_signal(struct channel *channel, uint8_t hello_flags)
{
	channel->flags |= hello_flags;
	channel->due_at_us = 0;
}

void channel_respond(struct channel *channel, const struct cookie *cookie)
{
	channel->has_response = true;
	channel->response = *cookie;
	channel->due_at_us = 0;
}

void channel_report_arrival(const struct router *router, struct neighbor *neighbor,
			    uint32_t sequence, uint64_t arrived_at_us)
{
	const struct interface *interface = neighbor->interface;
	struct channel *channel = &neighbor->channel;
	/* On a LAN the receive counters include other senders' traffic. */
	const bool countable = interface->neighbor_count == 1 && !interface->load.received_lags;
	const struct link_counters counters =
		countable ? interface_counters(router, interface) : (struct link_counters){0};

	channel->has_arrival = true;
	channel->arrival = (struct receipt){
		.sequence = sequence,
		.clock_us =
			(uint32_t)router_clock(router, countable ? router->now_us : arrived_at_us),
		.bytes = counters.received_bytes,
		.packets = (uint32_t)counters.received_packets,
	};
	/* If we send data too, wait up to a round for a probe of ours to carry the report. */
	channel->due_at_us = min_u64(
		channel->due_at_us,
		interface->load.busy ? router->now_us + router->params.update_interval_us : 0);
}

void channel_queue(struct channel *channel, uint32_t group, enum send_priority priority)
{
	for (size_t sooner = 0; sooner <= priority; sooner++)
		if (bitset_has(&channel->adverts[sooner], group))
			return;
	channel_unqueue(channel, group);
	bitset_add(&channel->adverts[priority], group);
}

bool channel_has_queued(const struct channel *channel, uint32_t group)
{
	for (size_t priority = 0; priority < SEND_PRIORITIES; priority++)
		if (bitset_has(&channel->adverts[priority], group))
			return true;
	return false;
}

void channel_unqueue(struct channel *channel, uint32_t group)
{
	for (size_t priority = 0; priority < SEND_PRIORITIES; priority++)
		bitset_remove(&channel->adverts[priority], group);
}

bool channel_is_settled(const struct channel *channel)
{
	return channel->adverts[SEND_REPAIR].count == 0 && !(channel->flags & HELLO_ANSWER) &&
	       !serial_after(channel->needs_ack, channel->settled);
}

static struct hello hello_make(const struct router *router, const struct neighbor *neighbor)
{
	const struct channel *channel = &neighbor->channel;
	const bool holding = router->phase == PHASE_HOLDING;
	const uint64_t hold_us = max_u64(router->params.dead_interval_us,
					 holding ? router->params.graceful_restart_us : 0);

	return (struct hello){
		.flags = (uint8_t)(channel->flags | (holding ? HELLO_HOLD : 0) |
				   (neighbor->link.own_avoid != 0 ? HELLO_DRAINED : 0) |
				   (neighbor->restoring ? HELLO_RESTORED : 0) |
				   (neighbor->remembered ? HELLO_REMEMBERED : 0) |
				   (link_is_queued(&neighbor->link) ? HELLO_QUEUED : 0)),
		.algorithm = (uint8_t)router->params.algorithm,
		.refresh = router->refresh,
		.hold_ms = (uint32_t)(min_u64(hold_us, HOLD_MAX_US) / MILLISECOND_US),
		.session = neighbor->session,
		.peer_session = neighbor->peer_session,
		.sequence = channel->sent,
		.ack = channel->received,
		.ack_bits = channel->received_bits,
		.avoid = (uint8_t)neighbor->link.own_avoid,
		.penalty_us = (float)neighbor->interface->info.params.penalty_us,
		.features = router->params.version_1_only ? 0 : FEATURE_SHORT,
	};
}

static bool settings_equal(const struct hello *a, const struct hello *b)
{
	return a->algorithm == b->algorithm && a->refresh == b->refresh &&
	       a->hold_ms == b->hold_ms && a->session == b->session &&
	       a->peer_session == b->peer_session && a->avoid == b->avoid &&
	       a->penalty_us == b->penalty_us && a->features == b->features;
}

/* True if it wrote the short form. */
static bool put_hello(struct writer *writer, const struct router *router, struct neighbor *neighbor)
{
	struct channel *channel = &neighbor->channel;
	struct greeting *greeting = &channel->greeting;
	const struct hello hello = hello_make(router, neighbor);
	const struct short_hello shortened = {
		.flags = hello.flags,
		.sessions = hello.session ^ hello.peer_session,
		.sequence = (uint16_t)hello.sequence,
		.ack = (uint16_t)hello.ack,
		.ack_bits = hello.ack_bits,
		.transit_us = channel->transit_us,
		.link_cost_us = (float)neighbor->metric.cost_us,
	};

	/* Packet `settled` always arrived, so the neighbour has the settings that it carried. */
	if (!settings_equal(&hello, &greeting->told))
		greeting->settings_in = hello.sequence;
	else if (!serial_after(greeting->settings_in, channel->settled))
		greeting->settings_in = 0;
	greeting->told = hello;
	if (greeting_has(greeting, FEATURE_SHORT) && greeting->settings_in == 0 &&
	    hello.sequence - channel->settled < UNSETTLED_MAX && neighbor->in_session &&
	    !channel->has_response) {
		wire_write(writer, &(struct tlv){TLV_SHORT_HELLO, .short_hello = shortened});
		return true;
	}
	wire_write(writer, &(struct tlv){TLV_HELLO, .hello = hello});
	if (neighbor->peer_session != 0)
		wire_write(writer, &(struct tlv){TLV_TRANSIT, .transit_us = channel->transit_us});
	return false;
}

static void put_preamble(struct writer *writer, const struct router *router,
			 struct neighbor *neighbor)
{
	struct channel *channel = &neighbor->channel;

	if (channel->has_response)
		wire_write(writer, &(struct tlv){TLV_RESPONSE, .cookie = channel->response});

	const bool is_short = put_hello(writer, router, neighbor);

	if (channel->has_arrival)
		wire_write(writer, &(struct tlv){TLV_ARRIVAL, .arrival = channel->arrival});
	if (!is_short || router->params.alpha > 0 || channel->sent % POTENTIAL_EVERY == 0)
		wire_write(writer,
			   &(struct tlv){TLV_POTENTIAL, .potential = router->potentials.ours});
	channel->flags = 0;
	channel->has_response = channel->has_arrival = false;
}

/*
 * Writes up to `most` adverts in round-robin order, so that none starves when the budget is short.
 * Returns the unused part of `most`.
 */
static size_t put_adverts(struct packet *packet, struct router *router, struct neighbor *neighbor,
			  enum send_priority priority, size_t most)
{
	struct channel *channel = &neighbor->channel;
	struct bitset *queue = &channel->adverts[priority];

	for (; most > 0 && queue->count > 0; most--) {
		const uint32_t group = bitset_next(queue, channel->cursors[priority]);

		if (!advert_write(router, neighbor, group, &packet->writer))
			break;
		bitset_remove(queue, group);
		channel->cursors[priority] = group + 1;
		channel->last_advert = channel->sent;
	}
	return most;
}

static void put_budgeted_adverts(struct packet *packet, struct router *router,
				 struct neighbor *neighbor)
{
	struct channel *channel = &neighbor->channel;
	const uint64_t round_us = router->params.update_interval_us;
	const size_t waiting = channel->adverts[SEND_LAZY].count;

	if (router->now_us < channel->lazy_at_us + 2 * round_us)
		put_adverts(packet, router, neighbor, SEND_PROMPT, SIZE_MAX);
	/* Probes are about a round apart. The margin lets each of them carry the lazy adverts. */
	const bool lazy = router->now_us + round_us / 4 >= channel->lazy_at_us;

	if (lazy)
		put_adverts(packet, router, neighbor, SEND_LAZY, SIZE_MAX);
	put_adverts(packet, router, neighbor, SEND_PROMPT, SIZE_MAX);
	if (lazy)
		put_adverts(packet, router, neighbor, SEND_PIGGYBACK, SIZE_MAX);

	if (channel->adverts[SEND_LAZY].count < waiting)
		channel->lazy_at_us =
			router->now_us + (channel->adverts[SEND_LAZY].count == 0 ? round_us : 0);
}

static void put_trickle(struct packet *packet, struct router *router, struct neighbor *neighbor)
{
	size_t left = TRICKLE_ADVERTS;

	for (enum send_priority priority = SEND_PROMPT; priority < SEND_PRIORITIES; priority++)
		left = put_adverts(packet, router, neighbor, priority, left);
	if (left < TRICKLE_ADVERTS)
		neighbor->channel.trickle_at_us = router->now_us + TRICKLE_PAUSE_US;
}

static bool has_room(const struct neighbor *neighbor)
{
	return neighbor_listens(neighbor) &&
	       neighbor->channel.sent - neighbor->channel.settled < IN_FLIGHT_MAX;
}

static void serve(struct packet *packet, struct router *router, struct neighbor *neighbor)
{
	struct channel *channel = &neighbor->channel;
	const size_t before = packet->writer.used;
	const double rate_bps =
		neighbor->link.state.bandwidth_bps *
		(neighbor->interface->load.busy ? SERVE_FRACTION : 1 - SERVE_FRACTION);

	transfer_write_pieces(router, neighbor, &packet->writer);
	/* Allow a burst of a millisecond, so that a fast link needs no timer for each packet. */
	channel->serve_at_us = max_u64(channel->serve_at_us + MILLISECOND_US, router->now_us) -
			       MILLISECOND_US +
			       (uint64_t)((double)(packet->writer.used - before) * 8e6 / rate_bps);
}

static void packet_begin(struct packet *packet, struct router *router, struct neighbor *neighbor)
{
	struct channel *channel = &neighbor->channel;

	/* Sequence 0 means no packet, so it is skipped. The neighbour sees one lost packet. */
	channel->sent = channel->sent == UINT32_MAX ? 1 : channel->sent + 1;
	if (channel->flags & HELLO_ANSWER)
		channel->needs_ack = channel->sent;
	if (channel->flags & HELLO_PROBE)
		probe_count_departure(&neighbor->link, router->now_us, channel->sent,
				      interface_counters(router, neighbor->interface));
	packet_start(packet, router, neighbor->interface);
	put_preamble(&packet->writer, router, neighbor);
}

static void packet_finish(struct packet *packet, struct router *router, struct neighbor *neighbor,
			  bool is_trial)
{
	struct channel *channel = &neighbor->channel;
	const uint64_t hello_us = router->params.hello_interval_us;
	const size_t size =
		packet_send(packet, router, &neighbor->local_address, &neighbor->address);

	link_count_departure(&neighbor->link, channel->sent,
			     (struct departure){router->now_us, (uint16_t)size, is_trial});
	/* MTU probes have a rate limit of their own. */
	if (!is_trial)
		budget_spend(&channel->budget, router->now_us, size,
			     neighbor->link.state.bandwidth_bps, hello_us);
	channel->sent_at_us = router->now_us;
	channel->due_at_us =
		router_tick(router, router->now_us + hello_us + hello_us / 4, hello_us);
}

static void channel_send(struct router *router, struct neighbor *neighbor)
{
	struct channel *channel = &neighbor->channel;
	const bool room = has_room(neighbor);
	struct packet packet;

	if (room && (channel->adverts[SEND_REPAIR].count > 0 ||
		     channel->sent - channel->settled == IN_FLIGHT_MAX / 2))
		channel->flags |= HELLO_ANSWER;
	packet_begin(&packet, router, neighbor);
	if (neighbor->link.mtu.found != 0)
		packet_resize(&packet, router, &neighbor->address, neighbor->link.mtu.found);
	if (room) {
		put_adverts(&packet, router, neighbor, SEND_REPAIR, SIZE_MAX);
		transfer_write_requests(channel, &packet.writer);
		if (router->now_us >= budget_adverts_at_us(&channel->budget))
			put_budgeted_adverts(&packet, router, neighbor);
		if (router->now_us >= channel->trickle_at_us)
			put_trickle(&packet, router, neighbor);
		if (channel->order_count > 0 && router->now_us >= channel->serve_at_us)
			serve(&packet, router, neighbor);
	}
	packet_finish(&packet, router, neighbor, false);
}

/* An MTU probe is a padded hello. If it is lost, the acknowledgement of the retry shows that. */
static void trial_send(struct router *router, struct neighbor *neighbor)
{
	const uint16_t size =
		link_trial_size(&neighbor->link, router->now_us,
				packet_size_max(neighbor->interface, &neighbor->address));
	struct packet packet;

	if (size == 0)
		return;
	neighbor->channel.flags |= HELLO_ANSWER;
	packet_begin(&packet, router, neighbor);
	packet_resize(&packet, router, &neighbor->address, size);
	wire_pad(&packet.writer);
	packet_finish(&packet, router, neighbor, true);
	router_due(router, router->now_us + GRANULARITY_US);
}

void channel_repeat_hello(struct router *router, const struct neighbor *neighbor, uint64_t now_us)
{
	struct interface *interface = neighbor->interface;
	struct tlv tlv = {.type = TLV_HELLO, .hello = neighbor->channel.greeting.told};
	struct packet packet;

	if (!neighbor->in_session || tlv.hello.peer_session != neighbor->peer_session)
		return;
	/* Use an old sequence number, or a lost packet with adverts would be acknowledged. */
	tlv.hello.sequence = neighbor->channel.settled;
	tlv.hello.flags &= (uint8_t) ~(HELLO_ANSWER | HELLO_PROBE);
	interface->last_clock_us = max_u64(interface->last_clock_us, router_clock(router, now_us));
	packet_start(&packet, router, interface);
	wire_write(&packet.writer, &tlv);
	packet_send(&packet, router, &neighbor->local_address, &neighbor->address);
}

void channel_say_goodbye(struct router *router, struct neighbor *neighbor)
{
	if (!neighbor->interface->info.up)
		return;
	neighbor->in_session = false;
	neighbor->channel.flags = HELLO_GOODBYE;
	channel_send(router, neighbor);
}

/* The timeout doubles at every second retry. A retry can be empty: its ack shows what was lost. */
static bool retry_is_due(struct router *router, struct neighbor *neighbor)
{
	struct channel *channel = &neighbor->channel;
	const uint64_t first_us =
		GRANULARITY_US + (uint64_t)(1.5 * neighbor->link.delay.last_round_trip_us);
	const uint64_t wait_us = first_us << channel->retries / 2;

	if (!neighbor_listens(neighbor) || !serial_after(channel->needs_ack, channel->settled) ||
	    !router_due(router, channel->sent_at_us + wait_us))
		return false;
	channel->retries += wait_us < router_linger_us(router);
	channel->flags |= HELLO_ANSWER;
	return true;
}

static bool payload_is_due(struct router *router, struct neighbor *neighbor)
{
	const struct channel *channel = &neighbor->channel;

	if (!has_room(neighbor))
		return false;
	return channel->adverts[SEND_REPAIR].count > 0 || channel->request_count > 0 ||
	       (channel->order_count > 0 && router_due(router, channel->serve_at_us)) ||
	       (channel->adverts[SEND_PROMPT].count > 0 &&
		router_due(router, max_u64(budget_packet_at_us(&channel->budget, true),
					   channel->sent_at_us + GRANULARITY_US))) ||
	       (channel->adverts[SEND_LAZY].count > 0 &&
		router_due(router, max_u64(budget_packet_at_us(&channel->budget, false),
					   channel->lazy_at_us)));
}

void channel_run(struct router *router, struct neighbor *neighbor)
{
	if (neighbor->restoring && router->swept && neighbor->in_session &&
	    channel_is_settled(&neighbor->channel))
		neighbor->restoring = false;
	while (payload_is_due(router, neighbor) || retry_is_due(router, neighbor) ||
	       router_due(router, neighbor->channel.due_at_us))
		channel_send(router, neighbor);
	if (has_room(neighbor) && router->phase < PHASE_DRAINING)
		trial_send(router, neighbor);
}
