/* Packet input: the checks, the challenge of an unknown sender, and the handlers of the TLVs. */
#include "proto/prefix/transfer.h"
#include "proto/route/advert.h"
#include "proto/session/packet.h"

/* How long a challenge may take to be answered: longer than any round trip. */
#define COOKIE_LIFETIME_US (3 * SECOND_US)

/* Anyone can replay a packet, so challenges are limited by a token bucket for each interface. */
#define CHALLENGE_PAUSE_US (5 * MILLISECOND_US)
#define CHALLENGE_BURST 64 /* the routers of a large LAN that start together */

struct input {
	struct router *router;
	struct interface *interface;
	const struct datagram *datagram;
	uint64_t arrived_at_us;
	struct wire_header header;
	struct reader body;

	struct neighbor *neighbor;
	bool newest;
	bool in_session; /* the hello has come, and names our session */
	bool acks_new_packet;
	uint32_t sequence;
	uint32_t ack;
};

static void rejection_note(const struct input *input, enum reject reason)
{
	input->interface->rejection = (struct rejection){reason, input->datagram->source};
	input->interface->rejected_at_us = input->router->now_us;
}

static void reject(const struct input *input, enum reject reason)
{
	static const char *const causes[REJECT_COUNT] = {
		[REJECT_MALFORMED] = "it is malformed",
		[REJECT_VERSION] = "it is of a protocol version that this release does not know",
		[REJECT_AUTHENTICATION] = "authentication failed; give both routers the same key",
		[REJECT_OFF_LINK] = "it has crossed a router, and neighbours must share a link",
		[REJECT_SAME_ID] = "the sender has our router id; set another router-id on one",
		[REJECT_LIMIT] = "max-neighbors is reached",
	};
	struct router *router = input->router;

	if (reason != REJECT_REPLAY)
		rejection_note(input, reason);
	router->counters.rejected[reason]++;
	router->counters.limit_hits += reason == REJECT_LIMIT;
	if (causes[reason] != NULL)
		event_warn(router, WARNING_REJECT + reason, "packet-rejected",
			   "router %s dropped a packet from %s on %s: %s",
			   router_id_text(router->params.router_id).text,
			   address_text(&input->datagram->source).text, input->interface->info.name,
			   causes[reason]);
}

static uint32_t transit_us(const struct input *input)
{
	return (uint32_t)(router_clock(input->router, input->arrived_at_us) -
			  input->header.clock_us);
}

static void hello_take(struct input *input, const struct hello *hello)
{
	struct router *router = input->router;

	input->in_session = neighbor_hear(router, input->neighbor, hello, input->newest);
	if (!input->in_session)
		input->neighbor = neighbor_find(router, input->interface, &input->datagram->source);
	if (input->neighbor == NULL || hello->session != input->neighbor->peer_session)
		return;
	channel_record(&input->neighbor->channel, hello, transit_us(input));
	if (!input->in_session)
		return;
	input->sequence = hello->sequence;
	input->ack = hello->ack;
	input->acks_new_packet = channel_acknowledge(router, input->neighbor, hello);
	if (hello->flags & HELLO_PROBE)
		channel_report_arrival(router, input->neighbor, hello->sequence,
				       input->arrived_at_us);
}

static void transit_take(struct input *input, uint32_t out_us)
{
	struct neighbor *neighbor = input->neighbor;

	if (input->acks_new_packet &&
	    link_time(&neighbor->link, input->router->now_us, input->ack, out_us, transit_us(input),
		      neighbor->flags & HELLO_QUEUED))
		neighbor_update_metric(input->router, neighbor);
}

static void short_hello_take(struct input *input, const struct short_hello *shortened)
{
	struct neighbor *neighbor = input->neighbor;
	struct greeting *greeting = &neighbor->channel.greeting;
	struct hello hello;

	if (!channel_restore_hello(neighbor, shortened, &hello))
		return;
	hello_take(input, &hello);
	if (!input->in_session)
		return;
	transit_take(input, shortened->transit_us);
	/*
	 * Adverts that we withheld as no better than its own path may be useful now that its link
	 * is cheaper. A busy router checks that every round anyway.
	 */
	if (shortened->link_cost_us < greeting->link_cost_us && !input->router->busy)
		input->router->work |= WORK_LINKS_CHANGED;
	greeting->link_cost_us = shortened->link_cost_us;
}

static void short_routes_take(struct input *input, struct reader entries)
{
	struct route route;

	while (wire_read_short_route(&entries, &route))
		advert_hear(input->router, input->neighbor, &route, input->sequence);
	input->body.failed = entries.failed;
}

static void tlv_handle(struct input *input, const struct tlv *tlv)
{
	struct neighbor *neighbor = input->neighbor;

	if (tlv->type == TLV_CHALLENGE)
		channel_respond(&neighbor->channel, &tlv->cookie);
	else if (tlv->type == TLV_HELLO)
		hello_take(input, &tlv->hello);
	else if (tlv->type == TLV_SHORT_HELLO)
		short_hello_take(input, &tlv->short_hello);
	else if (!input->in_session)
		return; /* the other types count only after a hello that names our session */
	else if (tlv->type == TLV_TRANSIT)
		transit_take(input, tlv->transit_us);
	else if (tlv->type == TLV_ARRIVAL)
		probe_hear(&neighbor->link, &tlv->arrival, input->interface->neighbor_count > 1,
			   neighbor->channel.loss);
	else if (tlv->type == TLV_POTENTIAL && input->newest)
		neighbor->cost_state.heard = tlv->potential;
	else if (tlv->type == TLV_ROUTE)
		advert_hear(input->router, neighbor, &tlv->route, input->sequence);
	else if (tlv->type == TLV_SHORT_ROUTES)
		short_routes_take(input, tlv->short_routes);
	else if (tlv->type == TLV_REQUEST)
		transfer_take_request(input->router, neighbor, &tlv->request);
	else if (tlv->type == TLV_PIECE)
		transfer_take_piece(input->router, &tlv->piece);
}

static void body_handle(struct input *input)
{
	struct tlv tlv;

	while (input->neighbor != NULL && wire_read(&input->body, &tlv))
		tlv_handle(input, &tlv);
	if (input->body.failed)
		reject(input, REJECT_MALFORMED);
}

static bool body_find(const struct input *input, enum tlv_type type, struct tlv *tlv)
{
	struct reader body = input->body;

	while (wire_read(&body, tlv))
		if (tlv->type == type)
			return true;
	return false;
}

/* Whether the packet answers a recent challenge of ours, and so was made since. */
static bool proves_freshness(const struct input *input)
{
	const struct router *router = input->router;
	struct tlv response;
	uint64_t clock_us;

	if (address_is_multicast(&input->datagram->destination) ||
	    !body_find(input, TLV_RESPONSE, &response) ||
	    !cookie_open(&response.cookie, router->secret, input->datagram, input->header.instance,
			 &clock_us))
		return false;

	const uint64_t made_us = router->started_at_us + clock_us;

	return made_us >= input->interface->cookies_after_us &&
	       router->now_us - made_us < COOKIE_LIFETIME_US;
}

static void challenge_send(const struct input *input)
{
	struct router *router = input->router;
	struct interface *interface = input->interface;
	const struct datagram *datagram = input->datagram;
	const struct address *source = address_is_multicast(&datagram->destination)
					       ? &interface->info.link_local
					       : &datagram->destination;
	struct packet packet;
	struct tlv tlv;

	if (source->family == FAMILY_NONE ||
	    !tokens_take(&interface->challenges, router->now_us, CHALLENGE_PAUSE_US,
			 CHALLENGE_BURST * CHALLENGE_PAUSE_US))
		return;
	/* Warn once the beacons of a whole cookie lifetime have been challenged in vain. */
	if (++interface->unanswered > COOKIE_LIFETIME_US / DEFAULT_HELLO_US) {
		rejection_note(input, REJECT_REPLAY);
		event_warn(
			router, WARNING_ONE_WAY, "one-way",
			"%s on %s does not answer: the link works one way only, a firewall drops "
			"UDP port %d, or its packets are replayed",
			address_text(&datagram->source).text, interface->info.name, PROTOCOL_PORT);
	}

	packet_start(&packet, router, interface);
	if (body_find(input, TLV_CHALLENGE, &tlv))
		wire_write(&packet.writer, &(struct tlv){TLV_RESPONSE, .cookie = tlv.cookie});
	tlv.type = TLV_CHALLENGE;
	tlv.cookie = cookie_make(router->secret, router_clock(router, router->now_us), datagram,
				 input->header.instance);
	wire_write(&packet.writer, &tlv);
	packet_send(&packet, router, source, &datagram->source);
}

/* Every neighbour is unknown at first, so its packets count as replays only if it never answers. */
static void unknown_sender_challenge(const struct input *input)
{
	struct interface *interface = input->interface;
	struct tlv tlv;

	/* A goodbye is sent twice, and the second comes after the neighbour was removed. */
	if (input->router->phase >= PHASE_DRAINING ||
	    (body_find(input, TLV_HELLO, &tlv) && (tlv.hello.flags & HELLO_GOODBYE)))
		return;
	if (interface->unproven++ == 0)
		interface->unproven_until_us = input->router->now_us + COOKIE_LIFETIME_US;
	challenge_send(input);
}

/* Finds the neighbour, unless the packet may be a replay. */
static bool sender_check(struct input *input)
{
	const struct wire_header *header = &input->header;
	struct neighbor *neighbor =
		neighbor_find(input->router, input->interface, &input->datagram->source);

	if (neighbor != NULL && neighbor->instance == header->instance) {
		if (!replay_is_fresh(&neighbor->replay, header->clock_us)) {
			reject(input, REJECT_REPLAY);
			return false;
		}
		input->neighbor = neighbor;
		input->newest = header->clock_us > neighbor->replay.newest_us;
		replay_record(&neighbor->replay, header->clock_us);
		return true;
	}
	if (!proves_freshness(input)) {
		unknown_sender_challenge(input);
		return false;
	}
	input->interface->unanswered = 0;
	if (address_equal(&input->interface->rejection.sender, &input->datagram->source))
		input->interface->rejection = (struct rejection){0};
	input->interface->unproven = 0;
	input->neighbor = neighbor_admit(input->router, input->interface, input->datagram, header);
	input->newest = true;
	if (input->neighbor == NULL)
		reject(input, REJECT_LIMIT);
	return input->neighbor != NULL;
}

/* Two of our interfaces may be on one LAN. */
static bool is_our_own(const struct input *input)
{
	for (size_t i = 0; i < input->router->interface_count; i++)
		if (input->router->interfaces[i]->instance == input->header.instance)
			return true;
	return false;
}

/* The checks that need no state. */
static bool packet_check(struct input *input)
{
	const struct router_params *params = &input->router->params;
	const bool keyed = params->keyring.count > 0;
	enum reject reason;

	if (input->datagram->hop_limit != PROTOCOL_HOP_LIMIT) {
		reason = REJECT_OFF_LINK;
	} else if (!wire_read_header(&input->body, &input->header, &reason)) {
		/* wire_read_header() has set the reason. */
	} else if (input->header.authenticated != keyed ||
		   (keyed && !auth_verify(&params->keyring, input->datagram))) {
		reason = REJECT_AUTHENTICATION;
	} else if (input->header.router_id == params->router_id) {
		if (is_our_own(input))
			return false;
		reason = REJECT_SAME_ID;
	} else {
		input->body.size -= keyed ? MAC_SIZE : 0;
		return true;
	}
	reject(input, reason);
	return false;
}

void router_receive(struct router *router, uint64_t now_us, const struct datagram *datagram)
{
	struct interface *interface = interface_find(router, datagram->ifindex);
	struct input input = {
		.router = router,
		.interface = interface,
		.datagram = datagram,
		.arrived_at_us = max_u64(now_us, router->started_at_us),
		.body = {.bytes = datagram->bytes, .size = datagram->size},
	};

	router->now_us = max_u64(router->now_us, now_us);
	if (interface == NULL || !interface->info.up || router_stopped(router) ||
	    forwarding_receive(router, datagram))
		return;
	/* With both a multicast and a unicast session, one link would count as two. */
	if (interface->info.peer_count > 0 && address_is_multicast(&datagram->destination))
		return;
	router->counters.control.received_packets++;
	router->counters.control.received_bytes += datagram->size;
	interface->load.heard_at_us = input.arrived_at_us;
	interface->control.received_packets++;
	interface->control.received_bytes += datagram->size;
	if (packet_check(&input) && sender_check(&input))
		body_handle(&input);
}
